"""python -m cuckoo: info, check and head."""

import io
import json
import os
import subprocess
import sys
from collections.abc import Mapping

import pytest
from packed_support import Entry
from support import FIXTURES, at_check, interrupt

from cuckoo import PackedCounter, PackedDict, PackedSet, shards
from cuckoo._command import terminal
from cuckoo._command.main import main
from hashfamilies import XXHash

COMMAND = [sys.executable, "-m", "cuckoo"]
HOSTILE = "\x1b]0;title\x07\x9b2J\x7f\r\n\u202e\u2028"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    def run(*arguments):
        try:
            status = main([*map(str, arguments)])
        except SystemExit as exit:
            status = exit.code
        out, err = capsys.readouterr()
        assert (out + err).replace("\n", "").isprintable()
        assert err.count("\n") == (status in (1, 2)) and err.startswith("error: " * bool(err))
        return status, out.splitlines(), err

    monkeypatch.chdir(tmp_path)
    PackedCounter(str, list("abracadabra")).save("counts")
    shards.build("folder", [PackedDict.fromkeys(range(2000), 0.5)], 3).close()
    return run


def flip(path, offset=200):
    with open(path, "r+b") as file:
        file.seek(offset)
        byte = file.read(1)[0]
        file.seek(offset)
        file.write(bytes([byte ^ 1]))


def test_info_on_a_file(run):
    facts = {
        "class": "PackedCounter",
        "key_type": "str",
        "value_type": "int",
        "keys": 5,
        "bytes": os.path.getsize("counts"),
        "format": 3,
        "hash_family": "default",
    }
    assert json.loads(run("info", "--json", "counts")[1][0]) == facts
    lines = [line.rsplit(maxsplit=1) for line in run("info", "counts")[1]]
    assert lines == [[name.replace("_", " "), str(value)] for name, value in facts.items()]
    PackedSet(tuple[int, bytes], hash_family=XXHash(5)).save("set")
    facts = json.loads(run("info", "--json", "set")[1][0])
    assert (facts["key_type"], facts["value_type"]) == ("tuple[int, bytes]", None)
    assert facts["hash_family"] == repr(XXHash(5))


def test_info_on_a_folder(run, tmp_path):
    shards.update("folder", remove=[0], label=f"día {HOSTILE}").close()
    (tmp_path / "folder/notes").mkdir()
    (tmp_path / "folder/notes/a").write_bytes(b"four")
    facts = json.loads(run("info", "--json", "folder")[1][0])
    assert [facts[name] for name in ("class", "keys", "format", "generation", "labels")] == [
        *("ShardedDict", 1999, 2, 2, [f"día {HOSTILE}"])
    ]
    assert sorted(facts["live_files"] + facts["other_files"]) == sorted(os.listdir("folder"))
    assert (len(facts["live_files"]), len(facts["other_files"])) == (4, 2)
    files = [each for each in (tmp_path / "folder").rglob("*") if each.is_file()]
    assert facts["bytes"] + facts["other_bytes"] == sum(each.stat().st_size for each in files)
    assert any(line.startswith('labels       1: "día \\u001b') for line in run("info", "folder")[1])


def test_every_stored_file_and_folder(run):
    for path in [*FIXTURES.glob("packed-files-*/*"), *FIXTURES.glob("shards-v?/*")]:
        assert json.loads(run("info", "--json", path)[1][0])["format"] == int(path.parent.name[-1])
        assert run("check", path)[:2] == (0, [f"{path}: ok"])
        assert all("key" in json.loads(line) for line in run("head", "-n", 99, path)[1])


def test_check_names_each_damaged_file(run, tmp_path):
    assert run("check", "counts", "folder")[:2] == (0, ["counts: ok", "folder: ok"])
    first, second, third = sorted((tmp_path / "folder").glob("*.cuckoo"))
    flip(first)
    third.unlink()
    PackedSet(int).save("sound")
    flip("counts", os.path.getsize("counts") - 1)
    status, lines, error = run("check", "folder", "counts", "absent", "sound")
    assert (status, error) == (1, "error: folder and 2 more failed the check\n")
    expected = [first.name, third.name, "counts is damaged", "absent: ", "sound: ok"]
    assert all(part in line for part, line in zip(expected, lines, strict=True))
    assert second.name not in str(lines)
    flip("folder/cuckoo.manifest", 20)
    assert "cuckoo.manifest is damaged" in run("check", "folder")[1][0]


@pytest.mark.parametrize(("is_terminal", "quiet_seconds"), [(True, 0), (True, 999), (False, 0)])
def test_check_shows_progress_only_on_a_terminal_when_slow(
    run, is_terminal, quiet_seconds, monkeypatch
):
    PackedSet(int, range(5000)).save("large")
    monkeypatch.setattr(sys, "stderr", stderr := io.StringIO())
    monkeypatch.setattr(stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(terminal, "QUIET_SECONDS", quiet_seconds)
    monkeypatch.setattr(terminal, "SECONDS_BETWEEN_UPDATES", 0)
    assert main(["check", "large", "folder"]) == 0
    shown = [int(line[-4:-1]) for line in stderr.getvalue().split("\r") if "%" in line]
    assert shown == sorted(shown)
    assert len(set(shown)) > 8 if is_terminal and not quiet_seconds else not stderr.getvalue()
    assert stderr.getvalue().rpartition("%")[2].isspace() or not shown


HEADS = [
    (PackedSet(str, ["né 한 😀"]), '{"key": "né 한 😀"}'),
    (PackedSet(bytes, [b"a\xff\0"]), r'{"key": "a\udcff\u0000"}'),
    (PackedSet(str, ["\ud800\U000e0001"]), r'{"key": "\ud800\udb40\udc01"}'),
    (PackedDict(int, float, {-1: float("-inf")}), '{"key": -1, "value": "-Infinity"}'),
    (
        PackedDict(tuple[int, str], Entry, {(1, ""): ("n", 2, None, True)}),
        '{"key": [1, ""], "value": {"name": "n", "length": 2, "score": null, "is_paired": true}}',
    ),
    (
        PackedDict(int, Mapping[tuple[int, int], float], {0: {(1, 2): float("nan")}}),
        '{"key": 0, "value": [[[1, 2], "NaN"]]}',
    ),
]


@pytest.mark.parametrize(("table", "line"), HEADS, ids=range(len(HEADS)))
def test_head_writes_every_type_as_json(run, table, line):
    table.save("table")
    assert run("head", "table")[:2] == (0, [line])


def test_head_counts_and_keeps_hostile_keys_whole(run):
    counts = [len(run("head", *n, "folder")[1]) for n in ([], ["-n", 0], ["-n", 10**30])]
    assert counts == [10, 0, 2000]
    PackedDict(str, str, {HOSTILE: HOSTILE}).save("table")
    assert json.loads(*run("head", "table")[1]) == {"key": HOSTILE, "value": HOSTILE}


@pytest.mark.parametrize("command", ["info", "head"])
def test_an_error_is_one_line(run, command, tmp_path):
    (tmp_path / "text").write_text("hello")
    flip("counts", 50)
    for path, cause in [
        ("text", "text is not a saved"),
        ("counts", "counts is damaged"),
        (".", "holds no table of shards"),
        ("a\x1b\nb", r"a\u001b\nb: "),
    ]:
        status, lines, error = run(command, path)
        assert (status, lines) == (1, []) and cause in error


@pytest.mark.parametrize("arguments", ["", "tail x", "head", "head -n -1 x", "info x \x1b"])
def test_so_is_a_wrong_argument(run, arguments):
    assert run(*arguments.split(" ") if arguments else ())[:2] == (2, [])


def test_a_tilde_and_a_closed_output(run, tmp_path, monkeypatch):
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr(sys, "stdout", None)
    for command in "info", "check", "head":
        assert run(command, "~/folder") == run(command, "~/counts") == (0, [], "")


def test_ctrl_c_ends_it_quietly(run):
    at_check(1, interrupt)
    assert run("check", "folder") == (130, [], "")


def test_head_ends_quietly_on_a_closed_pipe(tmp_path):
    PackedSet(int, range(100_000)).save(path := tmp_path / "table")
    pipe = subprocess.PIPE
    with subprocess.Popen([*COMMAND, "head", "-n99999", path], stdout=pipe, stderr=pipe) as head:
        assert json.loads(head.stdout.readline()) == {"key": 0}
        head.stdout.close()
        assert (head.stderr.read(), head.wait()) == (b"", 0)


def test_an_output_that_is_not_utf_8_gets_ascii(tmp_path):
    PackedSet(str, ["é한"]).save(path := tmp_path / "table")
    environment = os.environ | {"PYTHONIOENCODING": "latin-1"}
    output = subprocess.check_output([*COMMAND, "head", path], env=environment)
    assert output.strip() == rb'{"key": "\u00e9\ud55c"}'
