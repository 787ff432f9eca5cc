from cpython.object cimport PyObject
from cython cimport critical_section
from libc.stdint cimport uint32_t
from libc.string cimport memcpy, memset

from cuckoo._base.interpreter cimport is_exact_int
from cuckoo._base.tuning cimport LIST_SPARE_DIVISOR, LONG_LIST_BYTES, MAX_TEXT_BYTES
from cuckoo._entries.arena cimport SHORT_BYTES, chunk_for, read_bytes, text_in, unpack_short
from cuckoo._entries.array cimport NUMBERS, TEXTS, Entry
from cuckoo._entries.packed cimport STR, is_integer
from cuckoo._packed.codec.buffer cimport (
    STACK_BYTES, Buffer, close_buffer, make_space, open_buffer, put_bytes, put_varint, take_varint,
    varint_bytes, write_varint
)
from cuckoo._packed.codec.encoder cimport encode_fast
from cuckoo._packed.codec.numbers cimport int_to_write
from cuckoo._packed.codec.shape cimport Shape, child_of
from cuckoo._packed.storage.cells cimport (
    cell_object, encoding_of, read_fast, read_for_write, value_object
)
from cuckoo._packed.storage.lists cimport (
    ITEMS_AT, START_AT, STOP_AT, contents_of, has_lists, has_spare_room
)
from cuckoo._packed.storage.lookup cimport any_word, entry_of, find_word
from cuckoo._packed.storage.mutation cimport before_overwrite, insert_datum, overwrite
from cuckoo._packed.storage.packed_table cimport require_writable
from cuckoo._packed.storage.types cimport KEY, VALUE, format_table, spelling_of, type_in
from cuckoo._table.probe cimport Location
from cuckoo._table.table cimport require_open


@critical_section
cdef int require_numbers(PackedTable table, str method) except -1:
    if not is_integer(table.values_are) and table.values_are != FLOAT:
        require_open(table)
        actual = spelling_of(type_in(table, VALUE))
        raise TypeError(f"{method} needs int or float values, not {actual}")
    return 0


@critical_section
cdef int require_lists(PackedTable table, str method) except -1:
    if not has_lists(table):
        require_open(table)
        actual = spelling_of(type_in(table, VALUE))
        raise TypeError(f"{method} needs values such as tuple[int, ...], not {actual}")
    return 0


cdef object as_step(PackedTable table, object step):
    """Return the step as a Python number, since a sum with one of NumPy's could wrap round."""
    cdef Datum datum
    if is_integer(table.values_are):
        try:
            return step if is_exact_int(<PyObject*>step) else int_to_write(step)
        except TypeError:
            pass  # read_for_write will raise an error that names the table
    read_for_write(table, VALUE, step, &datum)
    return cell_object(table, VALUE, datum.cell)


@critical_section
cdef object step_for(PackedTable table, object step):
    """Take the table's lock and call as_step."""
    return as_step(table, step)


cdef object increment_key(PackedTable table, object key, object step):
    """Add the step to the key's value, or to 0 if the key is absent. Return the new value."""
    cdef Datum key_datum, step_datum
    cdef Entry* entry = NULL
    if likely(not table.entries.in_file and read_fast(table.values_are, step, &step_datum)):
        if table.keys_are == STR and read_fast(STR, key, &key_datum):
            entry = entry_of(TEXTS, table, &key_datum)
        elif table.keys_are == INT and read_fast(INT, key, &key_datum):
            entry = entry_of(NUMBERS, table, &key_datum)
        if likely(entry != NULL):
            before_overwrite(table, entry)
            if likely(add_to(table.values_are, &entry.cell, step_datum.cell)):
                table.overwrites += 1
                return value_object(table, entry)
    return increment_slowly(table, key, step)


cdef object increment_slowly(PackedTable table, object key, object step):
    cdef Datum key_datum, value
    cdef Location where
    require_writable(table)
    step = as_step(table, step)
    _held = read_for_write(table, KEY, key, &key_datum)
    cdef uint64_t word = any_word(table, &key_datum)
    if not find_word(table, &key_datum, word, &where):
        total = 0 + step
        read_for_write(table, VALUE, total, &value)
        if insert_datum(table, &key_datum, word, &value, &where):
            return total
    # Both are exact numbers, so only an error can come between finding the entry and writing it.
    total = value_object(table, where.entry) + step
    read_for_write(table, VALUE, total, &value)
    overwrite(table, where.entry, &value)
    return total


cdef void set_header(char* text, uint64_t count, uint32_t stop) noexcept:
    text[START_AT] = <char>(ITEMS_AT - varint_bytes(count))
    write_varint(text + text[START_AT], count)
    memcpy(text + STOP_AT, &stop, sizeof(stop))


cdef int extend(PackedTable table, Entry* entry, const Datum* item, uint64_t added) except -1:
    """Append encoded items to the list, in place if they fit. Only an error runs user code."""
    cdef char short_bytes[SHORT_BYTES]
    cdef Datum text = text_in(&table.arena, entry.cell), longer
    cdef Datum old = contents_of(table, VALUE, text)
    cdef Buffer out
    unpack_short(&old, short_bytes)
    cdef const char* items = old.bytes
    cdef uint64_t count = take_varint(&items) + added
    cdef size_t old_bytes = old.bytes + old.length - items
    cdef size_t stop = ITEMS_AT + old_bytes + item.length
    cdef size_t length = varint_bytes(count) + old_bytes + item.length
    if length > MAX_TEXT_BYTES:
        refuse_long_list(table)
    if has_spare_room(&text) and stop <= text.length:
        before_overwrite(table, entry)
        if not chunk_for(&table.arena, entry.cell).pins:  # or a snapshot may hold this very text
            memcpy(<char*>items + old_bytes, item.bytes, item.length)
            set_header(<char*>text.bytes, count, stop)
            table.overwrites += 1
            return 0
    cdef bint gets_room = length >= LONG_LIST_BYTES
    cdef size_t size = length
    if gets_room:
        size = min(stop + length // LIST_SPARE_DIVISOR, <size_t>MAX_TEXT_BYTES + ITEMS_AT)
    open_buffer(&out, size)
    make_space(&out, size)
    if gets_room:
        memset(out.bytes, 0, size)
        out.bytes[0], out.used = <char>0x80, ITEMS_AT
        set_header(out.bytes, count, stop)
    else:
        put_varint(&out, count)
    put_bytes(&out, items, old_bytes)
    put_bytes(&out, item.bytes, item.length)
    read_bytes(out.bytes, size, &longer)
    try:
        return overwrite(table, entry, &longer)
    finally:
        close_buffer(&out)


cdef int begin_list(
    PackedTable table, const Datum* key, uint64_t word, const Datum* item, uint64_t count,
    Location* where
) except -1:
    """Insert the key with a list of the items. Return False, as insert does, if it is present."""
    cdef Buffer out
    cdef Datum first
    cdef size_t length = varint_bytes(count) + item.length
    if length > MAX_TEXT_BYTES:
        refuse_long_list(table)
    open_buffer(&out, length)
    make_space(&out, length)
    put_varint(&out, count)
    put_bytes(&out, item.bytes, item.length)
    read_bytes(out.bytes, out.used, &first)
    try:
        return insert_datum(table, key, word, &first, where)
    finally:
        close_buffer(&out)


cdef int refuse_long_list(PackedTable table) except -1:
    most = <int>MAX_TEXT_BYTES
    raise OverflowError(f"a value of a {format_table(table)} has at most {most} bytes")


cdef int append_datum(PackedTable table, const Datum* key, Datum item, bint is_list) except -1:
    """Append an item, or a list's items, to the key's list. The table must be writable."""
    cdef char short_bytes[SHORT_BYTES]
    cdef uint64_t word = any_word(table, key)
    cdef Location where
    unpack_short(&item, short_bytes)
    cdef uint64_t count = take_varint(&item.bytes) if is_list else 1
    item.length -= varint_bytes(count) if is_list else 0
    if not find_word(table, key, word, &where):
        if begin_list(table, key, word, &item, count, &where):
            return 0
    extend(table, where.entry, &item, count)
    return 0


cdef int append_objects(PackedTable table, object key, object item) except -1:
    cdef Datum key_datum, item_datum
    cdef Buffer out
    require_writable(table)
    _held = read_for_write(table, KEY, key, &key_datum)
    open_buffer(&out, STACK_BYTES)
    if encode_fast(<Shape>child_of(table.value_shape, 0), item, False, &out):
        read_bytes(out.bytes, out.used, &item_datum)
    else:
        encoding = encoding_of(table, VALUE, <Shape>child_of(table.value_shape, 0), item, "an item")
        read_bytes(encoding, len(encoding), &item_datum)
    return append_datum(table, &key_datum, item_datum, False)
