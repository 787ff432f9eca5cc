"""Arrow's C data interface: who releases what, streams that fail, and arrays that lie."""

import ctypes
import errno
import gc
import random

import numpy as np
import pyarrow as pa
import pytest
from column_support import OnlyArray, OnlyStream

from cuckoo import PackedDict, PackedSet

CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
MESSAGE = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)
RELEASE = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Callbacks(ctypes.Structure):
    _fields_ = (
        ("get_schema", CALLBACK),
        ("get_next", CALLBACK),
        ("get_last_error", MESSAGE),
        ("release", RELEASE),
    )


class FailingStream:
    """One of pyarrow's, which fails with a code once it has given so many chunks."""

    def __init__(self, chunks, good, code):
        self.capsule = pa.chunked_array(chunks).__arrow_c_stream__()
        self.text, self.releases, self.left = ctypes.create_string_buffer(b"disk on fire"), 0, good
        stream = Callbacks.from_address(pointer_in(self.capsule, b"arrow_array_stream"))
        real = Callbacks.from_buffer_copy(stream)

        def get_next(address, out):
            self.left -= 1
            return code if self.left < 0 else real.get_next(address, out)

        def release(address):
            self.releases += 1
            real.release(address)

        self.kept = CALLBACK(get_next), MESSAGE(lambda _: ctypes.addressof(self.text))
        self.kept += (RELEASE(release),)
        stream.get_next, stream.get_last_error, stream.release = self.kept

    def __arrow_c_stream__(self, requested_schema=None):
        return self.capsule


@pytest.mark.parametrize(
    ("code", "error"),
    [(errno.EIO, OSError), (errno.EINVAL, ValueError), (errno.ENOMEM, MemoryError)],
)
def test_a_stream_that_fails_raises_its_own_error_and_is_released_once(code, error):
    table, stream = PackedDict(int, int), FailingStream([[1, 2], [2], [3]], 2, code)
    with pytest.raises(error, match=r"disk on fire(.|\n)*at row 3,"):
        table.increment_many(stream)
    assert table == {1: 1, 2: 2} and stream.releases == 1
    with pytest.raises(ValueError, match="read already"):
        table.increment_many(stream)


def test_a_stream_is_read_no_further_than_is_needed():
    stream = FailingStream([[1], [2], [3]], 2, errno.EIO)
    assert not PackedSet(int, [2]).isdisjoint(stream) and stream.releases == 1


@pytest.mark.parametrize("last", ["fine", None])
@pytest.mark.parametrize("wrap", [OnlyArray, lambda array: OnlyStream(pa.chunked_array([array]))])
def test_all_memory_is_handed_back(wrap, last):
    gc.collect()
    before = pa.total_allocated_bytes()
    for encode in (lambda array: array, pa.Array.dictionary_encode):
        try:
            PackedSet(str, wrap(encode(pa.array([*map(str, range(1000)), last]))))
        except TypeError:
            assert last is None
    assert pa.total_allocated_bytes() == before


@pytest.mark.parametrize("result", [None, (1, 2), (1,), pa.int8().__arrow_c_schema__()])
def test_what_is_no_capsule_is_refused(result):
    for name in ("__arrow_c_array__", "__arrow_c_stream__"):
        with pytest.raises((TypeError, ValueError)):
            PackedSet(int, type("Odd", (), {name: lambda self: result})())


def test_a_type_that_is_neither_read_nor_iterable_is_refused():
    with pytest.raises(TypeError, match="cast it"):
        PackedSet(int, OnlyArray(pa.array([[1]])))


def from_buffers(arrow_type, length, *buffers):
    return pa.Array.from_buffers(arrow_type, length, [None, *map(pa.py_buffer, buffers)])


def viewing(length, buffer, start):
    return from_buffers(pa.string_view(), 1, np.array([length, 0, buffer, start], "i4"), b"x" * 20)


DAMAGED = [
    from_buffers(pa.string(), 2, np.array([0, 99, 2], "i4"), b"ab"),
    from_buffers(pa.string(), 2, np.array([0, -9, 2], "i4"), b"ab"),
    from_buffers(pa.string(), 1, np.array([0, 2], "i4"), b"\xff\xfe"),
    *(viewing(*view) for view in [(21, 0, 0), (13, 1, 0), (13, -1, 0), (13, 0, 8), (-1, 0, 0)]),
    *(pa.DictionaryArray.from_arrays([i], ["a"], safe=False) for i in (1, -1, 2**40)),
    np.array([0x110000], "u4").view("U1"),
]


@pytest.mark.parametrize("number", range(len(DAMAGED)))
def test_a_damaged_array_is_refused(number):
    column, table = DAMAGED[number], PackedDict(str, str, {"a": "b"})
    good = ["a"] * len(column)
    for call in (lambda: table.set_many(column, good), lambda: table.set_many(good, column)):
        with pytest.raises(ValueError):
            call()
    with pytest.raises(ValueError):
        PackedSet(str).symmetric_difference(column)
    assert table == {"a": "b"}


def test_a_string_is_stored_exactly_if_python_can_decode_it():
    edges = b"\0\x7f\x80\x8f\x90\x9f\xa0\xbf\xc0\xc1\xc2\xdf\xe0\xe1\xed\xef\xf0\xf1\xf4\xf5\xff"
    rng = random.Random(1)
    for _ in range(20_000):
        text = b"x" * rng.choice([0, 9]) + bytes(rng.choices(edges, k=rng.randint(1, 4)))
        column = from_buffers(pa.string(), 1, np.array([0, len(text)], "i4"), text)
        try:
            expected = [text.decode("utf-8", "surrogatepass")]
        except UnicodeDecodeError:
            with pytest.raises(UnicodeDecodeError):
                PackedSet(str, column)
        else:
            assert list(PackedSet(str, column)) == list(PackedSet(str, expected)) == expected
            assert expected[0] + "." in PackedSet(str, np.array([expected[0] + "."]))
