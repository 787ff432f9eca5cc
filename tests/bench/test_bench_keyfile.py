"""Files of keys give the same keys however they were saved, or say what is wrong."""

import codecs

import pytest

from cuckoo.bench.errors import BenchError
from cuckoo.bench.keyfile import MAX_LINE, read_keys

KEYS = ["apple", "café", "two words", "東京"]


@pytest.fixture
def saved(tmp_path):
    def save(data):
        path = tmp_path / "keys.txt"
        path.write_bytes(data)
        return path

    return save


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\N{BYTE ORDER MARK}"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_encodings_and_line_endings(saved, encoding, mark, ending):
    assert read_keys(saved((mark + ending.join(KEYS)).encode(encoding))) == KEYS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "key", ["'", "é", "👍🏽", "東京", "+AGE-", "~{!@#$%^&*~}", "9e3779b9", "https://a.b/?c=%20#d"]
)
def test_a_short_file_of_odd_keys_is_read_as_written(saved, key, encoding):
    for text in key, key + "\n", f"{key}\r\n" * 50:
        assert read_keys(saved(text.encode(encoding))) == [key]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("key", ["東京", "一", "中", "да"])
def test_unmarked_utf16_that_starts_in_another_script_must_be_named(saved, key, encoding):
    path = saved(f"{key}\nplain\n".encode(encoding))
    with pytest.raises(BenchError, match="--encoding"):
        read_keys(path)
    assert read_keys(path, encoding) == [key, "plain"]


def test_utf32_is_not_taken_for_utf16(saved):
    assert read_keys(saved("\n".join(KEYS).encode("utf-32"))) == KEYS


def test_blank_and_repeated_lines_are_skipped(saved):
    assert read_keys(saved(b"\n a\n\t\nb \na\n\n")) == ["a", "b"]


def test_limit_counts_distinct_keys_and_stops_reading(saved):
    assert read_keys(saved(b"a\na\nb\n\xff\n"), limit=2) == ["a", "b"]


def test_other_encoding_is_reported_by_line_and_can_be_named(saved):
    path = saved(b"plain\n" * 5000 + "café\n".encode("cp1252"))
    with pytest.raises(BenchError, match=r"line 5001: .*--encoding"):
        read_keys(path)
    assert read_keys(path, "cp1252") == ["plain", "café"]


def test_longest_line_is_read(saved):
    assert read_keys(saved(b"x" * MAX_LINE + b"\r\ny")) == ["x" * MAX_LINE, "y"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "has no keys"),
        (codecs.BOM_UTF8 + b"\r\n \r\n", "has no keys"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (bytes(100), "binary"),
        (b"\0\0\0\x18ftypmp42", "binary"),
        (b"a\n" + b"x" * (MAX_LINE + 1), "line 2: over the limit of 10,000"),
    ],
    ids=["empty", "blank", "image", "zeros", "video", "long line"],
)
def test_unusable_file(saved, data, message):
    with pytest.raises(BenchError, match=message):
        read_keys(saved(data))


@pytest.mark.parametrize("encoding", ["klingon", "hex"])
def test_unknown_encoding(saved, encoding):
    with pytest.raises(BenchError, match="not a known text encoding"):
        read_keys(saved(b"a\n"), encoding)
