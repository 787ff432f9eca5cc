"""Decides how an object is read as a column, by the protocols that it offers.

No library is imported, or asked for its classes: one may be missing, or half imported by another
thread. A class is known by its name, and memory is reached only through buffers and capsules.
"""

from __future__ import annotations

from itertools import chain

from cuckoo._columns.arrow import parts_of_arrow
from cuckoo._columns.parts import Part, part_of_buffer, part_of_codes
from hashfamilies._late import BUILTINS

__builtins__ = BUILTINS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

    # The stretches of a column, in order. A list of them holds only Parts.
    Parts = Iterable[Part | list[Any]]

SLICE_ROWS = 4096  # that are made into objects at a time
ARROW_PROTOCOLS = ("__arrow_c_array__", "__arrow_c_stream__")
ARRAY_PROTOCOLS = (*ARROW_PROTOCOLS, "__array__")
PANDAS_NULLABLE = {"pandas.BooleanArray", "pandas.FloatingArray", "pandas.IntegerArray"}
SCALARS = {"numpy.generic", "pyarrow.Scalar"}


def is_array(source: object) -> bool:
    """Whether it is a column of some library, and no mere iterable."""
    return _offers(source, ARRAY_PROTOCOLS) and is_column(source)


def is_column(source: object) -> bool:
    """Whether an argument that may be a number or a column was meant as a column."""
    return (
        _offers(source, ("__iter__", "__len__", *ARRAY_PROTOCOLS))
        and _dimensions_of(source) != 0
        and SCALARS.isdisjoint(_class_names(source))
    )


def is_frame(source: object) -> bool:
    return hasattr(type(source), "columns") and _offers(source, (*ARRAY_PROTOCOLS, "collect"))


def is_series(source: object) -> bool:
    return "pandas.Series" in _class_names(source)


def parts_of(source: Any, is_values: bool) -> Parts | None:
    """Return None if it must be read one item at a time. Raise TypeError if it is no column."""
    names = _class_names(source)
    _refuse_other_shapes(source, names)
    if "numpy.ndarray" in names:
        return _parts_of_numpy(source, names)
    if "pandas.Series" in names or "pandas.Index" in names:
        return _parts_of_pandas(source, source.dtype)
    if "pandas.ExtensionArray" in names:
        return _parts_of_extension(source, names)
    if "polars.Series" in names and str(source.dtype) == "Object":
        return None  # through Arrow it gives the objects' addresses
    if "xarray.DataArray" in names:
        return _parts_of_converted(source, names)  # through Arrow it is a table, with coordinates
    if _offers(source, ARROW_PROTOCOLS) or "pyarrow.ChunkedArray" in names:
        return _parts_of_arrow(source, names)
    if _offers(source, ("__array__",)):
        return _parts_of_converted(source, names)
    if names[0] in ("array.array", "builtins.memoryview", "builtins.bytearray"):
        is_numbers = memoryview(source).format[-1] not in "sxw"
        return _listed(part_of_buffer(source)) if is_numbers else None
    if is_values and _offers(source, ("keys",)):
        raise TypeError(f"expected a column of values, not a {_name(source)}: pass its values()")
    return None


def _class_names(source: object) -> list[str]:
    """Name its class and the bases as "package.Class"."""
    return [
        f"{str(cls.__module__).partition('.')[0]}.{cls.__name__}" for cls in type(source).__mro__
    ]


def _name(source: object) -> str:
    return type(source).__name__


def _offers(source: object, methods: tuple[str, ...]) -> bool:
    kind = type(source)
    return any(getattr(kind, method, None) is not None for method in methods)


def _dimensions_of(source: object) -> int:
    count = getattr(source, "ndim", 1) if hasattr(type(source), "ndim") else 1
    return count if type(count) is int else 1


def _refuse_other_shapes(source: Any, names: list[str]) -> None:
    if is_frame(source):
        raise TypeError(f'expected one column, not a {_name(source)}: pass one, as frame["name"]')
    dimensions = _dimensions_of(source)
    is_iterable = _offers(source, ("__iter__", "__getitem__", *ARRAY_PROTOCOLS))
    if dimensions == 0 or not is_iterable or not SCALARS.isdisjoint(names):
        raise TypeError(f"expected a column, not one {_name(source)}: put it in a list")
    if dimensions > 1:
        raise TypeError(
            f"expected one column, not a {_name(source)} of {dimensions} dimensions: pass one of "
            "its columns, or flatten it"
        )


def _listed(part: Part | None) -> list[Part] | None:
    return None if part is None else [part]


def _in_slices(source: Any, to_list: Callable[[Any], list[Any]]) -> Parts:
    starts = range(0, len(source), SLICE_ROWS)
    return (to_list(source[start : start + SLICE_ROWS]) for start in starts)


def _parts_of_numpy(array: Any, names: list[str]) -> Parts | None:
    if array.dtype.names is not None:
        raise TypeError('expected one column, not an array of records: pass one, as array["name"]')
    if "numpy.MaskedArray" in names:
        return _parts_of_masked(array)
    plain: Any = type(array).__mro__[names.index("numpy.ndarray")]
    has_own_rows = any(
        getattr(type(array), method) is not getattr(plain, method)
        for method in ("__iter__", "__getitem__")
    )
    if has_own_rows and names[0] not in ("numpy.memmap", "numpy.recarray"):
        return None
    if (part := _part_of_numpy(array, None)) is not None:
        return [part]
    return _in_slices(array, plain.tolist) if array.dtype.kind in "OTU" else None


def _part_of_numpy(array: Any, mask: Any) -> Part | None:
    # A type of another package, such as bfloat16, may claim one of NumPy's kinds.
    is_plain = array.dtype.kind in "biufSUV" and array.dtype.type.__module__ == "numpy"
    return part_of_buffer(array, mask) if is_plain and array.dtype.char != "g" else None


def _parts_of_masked(array: Any) -> Parts | None:
    if array.mask.ndim == 0:
        return parts_of(array.data, False)
    return _listed(_part_of_numpy(array.data, array.mask)) or _in_slices(array, _unmasked)


def _unmasked(array: Any) -> list[Any]:
    return [None if is_null else row for row, is_null in zip(array.data, array.mask, strict=True)]


def _parts_of_pandas(column: Any, dtype: Any) -> Parts | None:
    if "numpy.dtype" not in _class_names(dtype):
        return parts_of(column.array, False)
    # Not through Arrow, which would take each NaN for a null. Times are pandas's own objects.
    return None if dtype.kind in "mM" else parts_of(column.to_numpy(), False)


def _parts_of_extension(array: Any, names: list[str]) -> Parts | None:
    if "pandas.Categorical" in names:
        mask = array.isna()
        return [part_of_codes(array.codes, mask if mask.any() else None, _whole(array.categories))]
    if "pandas.ArrowExtensionArray" in names:
        return parts_of(array.__arrow_array__(), False)
    if not PANDAS_NULLABLE.isdisjoint(names):
        return _listed(part_of_buffer(array.to_numpy(array.dtype.type, na_value=0), array.isna()))
    if "pandas.StringArray" in names:
        return parts_of(array.to_numpy(object, na_value=None), False)
    return None if array.dtype.kind in "mMO" else _parts_of_converted(array, names)


def _whole(categories: Any) -> Part | Iterable[object]:
    parts = list(parts_of(categories, False) or ())
    return parts[0] if len(parts) == 1 else categories


def _parts_of_arrow(source: Any, names: list[str]) -> Parts | None:
    if not _offers(source, ARROW_PROTOCOLS):  # a ChunkedArray has them only from pyarrow 16
        return chain.from_iterable(parts_of(chunk, False) or () for chunk in source.chunks)
    parts = parts_of_arrow(source)
    return _parts_of_other_arrow_type(source, names) if parts is None else parts


def _parts_of_other_arrow_type(source: Any, names: list[str]) -> Parts | None:
    """A loop over one of Arrow's own arrays would meet scalars of its own, which equal no key."""
    if "pyarrow.Array" in names or "pyarrow.ChunkedArray" in names:
        return _in_slices(source, lambda rows: rows.to_pylist())
    if _offers(source, ("to_pylist",)):
        return iter([list(source.to_pylist())])
    if not _offers(source, ("__iter__",)):
        raise TypeError(f"cannot read this {_name(source)}: cast it to numbers, strings or binary")
    return None


def _parts_of_converted(source: Any, names: list[str]) -> Parts | None:
    if "pyarrow.Array" in names:  # before pyarrow 14
        return _parts_of_other_arrow_type(source, names)
    array = source.__array__()
    if "numpy.ndarray" not in _class_names(array):
        raise TypeError(f"{_name(source)}.__array__ gave a {_name(array)}, and no NumPy array")
    parts = parts_of(array, False)
    return _in_slices(array, list) if parts is None else parts
