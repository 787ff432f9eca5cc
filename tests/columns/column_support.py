"""Every kind of column that holds given items, made by the real libraries."""

import array
import io
import itertools
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr
from support import with_polars

LONG = "a text that is longer than a view "
ITEMS = {
    int: [5, -1, 5, 0, 0, 0, *range(100), *range(50, 127)] * 3,
    float: [0.5, -1.0, 5.0, 5.0, *(i / 2 for i in range(300))],
    bool: [True, False, False, True, True] * 60,
    str: ["a", "", "a", "a", "é" * 20, "😀한", *(LONG[: i % 34] + str(i) for i in range(150))] * 2,
    bytes: [b"a", b"", b"a", b"a", b"\xff" * 20, *(b"\0%d" % 7**i for i in range(150))] * 2,
}
ARROW_TYPES = {
    int: [pa.int8(), pa.int16(), pa.int32(), pa.int64()],
    float: [pa.float16(), pa.float32(), pa.float64()],
    bool: [pa.bool_()],
    str: [pa.string(), pa.large_string(), pa.string_view()],
    bytes: [pa.binary(), pa.large_binary(), pa.binary_view()],
}
NUMPY_TYPES = {
    int: ["i1", ">i2", "i4", "i8"],
    float: ["f2", ">f4", "f8"],
    bool: ["?"],
    str: ["U40", ">U40", "T"],
    bytes: ["S140"],
}
PANDAS_TYPES = {
    int: ["Int64", "Int8"],
    float: ["Float64"],
    bool: ["boolean"],
    str: ["str", "string[pyarrow]", "string[python]"],
    bytes: [],
}


class OnlyArray:
    def __init__(self, column):
        self.column = column

    def __arrow_c_array__(self, requested_schema=None):
        return self.column.__arrow_c_array__()


class OnlyStream:
    def __init__(self, column):
        self.column = column

    def __arrow_c_stream__(self, requested_schema=None):
        return self.column.__arrow_c_stream__()


def padded(kind, items):
    """Columns are cut out of this by [11:-2], so that no bitmap starts on a byte."""
    return [ITEMS[kind][1]] * 11 + items + [ITEMS[kind][0]] * 2


def runs_of(items, arrow_type):
    runs = [(item, len(list(run))) for item, run in itertools.groupby(items)]
    ends = pa.array(itertools.accumulate(length for _, length in runs), pa.int16())
    return pa.RunEndEncodedArray.from_arrays(ends, pa.array([run[0] for run in runs], arrow_type))


def arrow_columns(kind, items):
    for arrow_type in ARROW_TYPES[kind]:
        yield pa.array(items, arrow_type)
        yield pa.array(padded(kind, items), arrow_type)[11:-2]
        yield pa.chunked_array([items[:3], [], items[3:]], arrow_type)
    plain_type = ARROW_TYPES[kind][-1 if kind in (int, float, bool) else 0]
    plain, longer = pa.array(items, plain_type), pa.array(padded(kind, items), plain_type)
    yield OnlyArray(plain)
    yield type("Older", (), {"__arrow_array__": lambda self: plain})()
    yield OnlyStream(pa.chunked_array([plain[:9], plain[9:]]))
    yield longer.dictionary_encode()[11:-2]
    yield plain.dictionary_encode(null_encoding="encode")
    yield pa.chunked_array([plain[:7].dictionary_encode(), plain[7:].dictionary_encode()])
    yield runs_of(padded(kind, items), plain_type)[11:-2]
    yield pd.Series(pd.arrays.ArrowExtensionArray(longer))[11:-2]


def numpy_columns(kind, items):
    mask = [item is None for item in items]
    filled = [ITEMS[kind][0] if item is None else item for item in items]
    yield np.array(items, object)
    yield np.ma.array(np.array(filled, object), mask=mask)
    for code in NUMPY_TYPES[kind]:
        yield np.ma.array(np.array(filled[::-1], code), mask=mask[::-1])[::-1]
        if not any(mask):
            yield np.array(items, code)
            yield np.repeat(np.array(items, code), 2)[::2]
            yield np.ma.array(np.array(items, code))
            yield xr.DataArray(np.array(items, code))
    if not any(mask) and kind is not str and find_spec("h5py"):
        import h5py

        file = h5py.File(io.BytesIO(), "w")
        yield file.create_dataset("column", data=np.array(items, NUMPY_TYPES[kind][-1]))


def frame_columns(kind, items):
    yield pd.Series(items, dtype=object)
    yield pd.Series(padded(kind, items), dtype=object).astype("category")[11:-2]
    yield pd.CategoricalIndex(pd.array(items, PANDAS_TYPES[kind][0]) if kind is int else items)
    for name in PANDAS_TYPES[kind]:
        yield pd.Series(padded(kind, items), dtype=name)[11:-2]
        yield pd.array(items, name)
        yield pd.Index(items, dtype=name)
    if None not in items:
        yield pd.Series(items)
        yield pd.Series(items).array
    yield from with_polars(lambda pl: polars_columns(pl, kind, items))


def polars_columns(pl, kind, items):
    dtype = pl.Series(ITEMS[kind]).dtype
    yield pl.Series(padded(kind, items), dtype=dtype)[11:-2]
    yield pl.concat([pl.Series(part, dtype=dtype) for part in (items[:5], items[5:])])
    yield pl.Series(items, dtype=pl.Object)
    if kind is str:
        yield pl.Series(items, dtype=pl.Categorical)
        yield pl.Series(items, dtype=pl.Enum(["unused", *dict.fromkeys(ITEMS[str])]))


def builtin_columns(kind, items):
    yield items
    yield tuple(items)
    yield [item if item is None else np.array([item])[0] for item in items]
    yield dict(enumerate(items)).values()
    if None not in items and kind in (int, float):
        yield array.array("h" if kind is int else "d", items)


def rows_for(kind, form):
    items = list(ITEMS[kind]) if form != "empty" else []
    if form == "nulls":
        items[9] = items[10] = items[-1] = None
    return items


LIBRARIES = [arrow_columns, numpy_columns, frame_columns, builtin_columns]
