# A resolved type is a Shape, one of the PLAIN_TYPES, or None for a set's values.

from cython cimport critical_section

from cuckoo._base.threads cimport lock_of
from cuckoo._entries.array cimport KEY_ONLY, NUMBERS, TEXTS
from cuckoo._entries.packed cimport BYTES, FLOAT, INT, NO_TYPE, SHAPE, is_text
from cuckoo._packed.codec.shape cimport UINT64, ends_with_text
from cuckoo._packed.storage.packed_table cimport require_types
from cuckoo._table.table cimport ensure_tracked

cdef tuple PLAIN_TYPES = (None, int, UINT64, float, str, bytes)


cdef int cell_type_of(object resolved) noexcept:
    cdef int number
    for number in range(NO_TYPE, BYTES + 1):
        if PLAIN_TYPES[number] is resolved:
            return number
    return SHAPE


cdef object resolve_type(object hint, Role role):
    cdef int cell_type = cell_type_of(hint)
    if INT <= cell_type <= BYTES and not (cell_type == FLOAT and role == KEY):
        return hint
    if type(hint) is not Shape:
        from cuckoo._packed.codec.hints import shape_of
        hint = shape_of(hint, "key" if role == KEY else "value")
    cdef Shape shape = <Shape?>hint
    if role == KEY and not shape.can_be_key or (
        shape.is_open_ended != (role == KEY and ends_with_text(shape))
    ):
        raise TypeError(f"this Shape of {shape.spelling} was made for another place")
    for plain in PLAIN_TYPES[INT:]:
        if shape.name == plain.__name__:
            return plain
    return shape


cdef object type_in(PackedTable table, Role role):
    cdef int cell_type = cell_type_in(table, role)
    return shape_in(table, role) if cell_type == SHAPE else PLAIN_TYPES[cell_type]


cdef object hint_of(object resolved):
    return resolved.hint if type(resolved) is Shape else resolved


cdef str spelling_of(object resolved):
    return resolved.spelling if type(resolved) is Shape else getattr(resolved, "__name__", "none")


cdef str description_of(object resolved):
    return resolved.description if type(resolved) is Shape else spelling_of(resolved)


cdef bint has_type(PackedTable table, Role role, object resolved) except -1:
    own = type_in(table, role)
    return own is resolved or description_of(own) == description_of(resolved)


cdef int choose_types(PackedTable table, object key_type, object value_type) except -1:
    key_type = resolve_type(key_type, KEY)
    value_type = None if table.entries.shift == KEY_ONLY else resolve_type(value_type, VALUE)
    cdef int keys_are = cell_type_of(key_type), values_are = cell_type_of(value_type)
    if table.keys_are and not has_type(table, KEY, key_type) or (
        table.values_are and not has_type(table, VALUE, value_type)
    ):
        raise TypeError(f"a {format_table(table)} cannot change its types")
    if not table.keys_are:
        set_types(table, keys_are, values_are, key_type, value_type)
    return 0


cdef void set_types(PackedTable table, int keys_are, int values_are, key_type, value_type) noexcept:
    table.keys_are, table.values_are = keys_are, values_are
    table.entries.kind = TEXTS if is_text(keys_are) else NUMBERS
    if keys_are == SHAPE or values_are == SHAPE:
        table.key_shape = <Shape>key_type if keys_are == SHAPE else None
        table.value_shape = <Shape>value_type if values_are == SHAPE else None
        ensure_tracked(table)  # a named tuple's class may lead back to the table


cdef int copy_types(PackedTable new, PackedTable model) except -1:
    require_types(model)
    set_types(new, model.keys_are, model.values_are, model.key_shape, model.value_shape)
    return 0


cdef bint has_types_of(PackedTable first, PackedTable second) except -1:
    if first.keys_are != second.keys_are or first.values_are != second.values_are:
        return False
    return (first.keys_are != SHAPE or has_type(first, KEY, second.key_shape)) and (
        first.values_are != SHAPE or has_type(first, VALUE, second.value_shape)
    )


cdef bint have_same_types(PackedTable first, PackedTable second) except -1:
    """Take both locks and call has_types_of."""
    with critical_section(lock_of(first), lock_of(second)):
        return has_types_of(first, second)


cdef str format_types(PackedTable table):
    types = type_in(table, KEY), None if table.has_implied_values else type_in(table, VALUE)
    return ", ".join([spelling_of(each) for each in types if each is not None])


cdef str format_table(PackedTable table):
    return f"{type(table).__name__}({format_types(table)})"
