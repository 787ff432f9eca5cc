from cpython.object cimport Py_TYPE
from libc.math cimport fabs, floor
from libc.string cimport strcmp

from cuckoo._base.interpreter cimport compiled_name
from cuckoo._packed.codec.encoder cimport in_field_order
from cuckoo._packed.codec.shape cimport (
    AN_INT, A_FLOAT, A_UINT64, MAPPING, OPTIONAL, SEQUENCE, TUPLE, child_of, count_children
)

from cuckoo._columns.fields import order_of


cdef inline bint is_nan(object item) noexcept:
    return isinstance(item, float) and <double>item != <double>item


cdef object conformed(object row, Shape shape, bint may_be_null, dict keys_by_shape):
    """Return the row, converted as far as it fits the shape. The encoder refuses the rest."""
    if shape.form == OPTIONAL:
        if row is None or strcmp(Py_TYPE(row).tp_name, "NAType") == 0:  # pandas.NA
            return None
        if is_nan(row) and (<Shape>child_of(shape, 0)).form != A_FLOAT:
            return None
        return conformed(row, <Shape>child_of(shape, 0), True, keys_by_shape)
    if shape.form < OPTIONAL:
        if may_be_null and shape.form in (AN_INT, A_UINT64) and type(row) is float:
            # A larger one may have lost digits, so it is refused.
            return int(row) if floor(row) == <double>row and fabs(row) < 2.0 ** 53 else row
        return row
    if shape.depth == 1 and isinstance(row, tuple) and shape.form != MAPPING and not may_be_null:
        return row
    if shape.form == MAPPING:
        return conformed_mapping(row, shape, may_be_null, keys_by_shape)
    items = items_in(row, shape, keys_by_shape)
    if items is None or shape.form == TUPLE and len(items) != count_children(shape):
        return row
    return tuple([
        conformed(
            item, <Shape>child_of(shape, 0 if shape.form == SEQUENCE else i), may_be_null,
            keys_by_shape
        )
        for i, item in enumerate(items)
    ])


cdef object items_in(object row, Shape shape, dict keys_by_shape):
    """Return the items of a row in their order, or None if it is of no kind that has items."""
    if isinstance(row, tuple):
        return tuple(in_field_order(shape, row, False))
    if type(row) is list:
        return tuple(row)
    if type(row) is dict:
        return fields_in(row, shape, keys_by_shape) if shape.form == TUPLE else None
    if strcmp(compiled_name(row), "numpy.void") == 0 and row.dtype.names and shape.form == TUPLE:
        return fields_in({name: row[name] for name in row.dtype.names}, shape, keys_by_shape)
    if not (hasattr(type(row), "__array_interface__") and getattr(row, "ndim", 0)):
        return None
    if row.dtype.kind not in "biufSUTO":
        return tuple(row)  # tolist would drop the names of fields, and make ints of times
    items = row.tolist()
    if row.dtype.kind == "f" and shape.form == SEQUENCE and shape.children[0].name == "optional":
        return [None if is_nan(item) else item for item in items]
    return items if row.ndim == 1 else tuple(row)


cdef object fields_in(dict row, Shape shape, dict keys_by_shape):
    """Match a dict's keys with the fields. The first dict settles that for the whole column."""
    if shape not in keys_by_shape:
        names = [*row]
        keys_by_shape[shape] = [names[i] for i in order_of(names, shape, "dict")]
    keys = keys_by_shape[shape]
    if len(row) != len(keys) or not all([key in row for key in keys]):
        raise TypeError(f"a dict for a {shape.spelling} has the keys {[*row]}, and not {keys}")
    return [row[key] for key in keys]


cdef object conformed_mapping(object row, Shape shape, bint may_be_null, dict keys_by_shape):
    pairs = [*row.items()] if type(row) is dict else items_in(row, shape, keys_by_shape)
    if pairs is None:
        return row
    result = {}
    for pair in pairs:
        if type(pair) is dict and pair.keys() == {"key", "value"}:
            pair = pair["key"], pair["value"]
        if not isinstance(pair, (tuple, list)) or len(pair) != 2:
            return row
        key = conformed(pair[0], <Shape>child_of(shape, 0), False, keys_by_shape)
        result[key] = conformed(pair[1], <Shape>child_of(shape, 1), may_be_null, keys_by_shape)
    return result
