from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.number cimport PyIndex_Check, PyNumber_Index

from cuckoo._base.interpreter cimport PyObject_Hash
from cuckoo._base.signals cimport check_signals
from cuckoo._base.tuning cimport BULKY_ENCODING_BYTES, MAX_TEXT_BYTES
from cuckoo._entries.array cimport SAME_KEY
from cuckoo._entries.packed cimport BYTES, SHAPE, is_integer
from cuckoo._packed.codec.buffer cimport STACK_BYTES, Buffer, close_buffer, open_buffer
from cuckoo._packed.codec.encoder cimport encode_fast, encode_to_find
from cuckoo._packed.codec.numbers cimport ints_with_hash
from cuckoo._packed.storage.cells cimport read_any_text, read_integer_as, read_text
from cuckoo._table.kinds cimport kind_of
from cuckoo._table.probe cimport find_by_kernels
from cuckoo._table.table cimport require_open


cdef uint64_t any_word(PackedTable table, const Datum* key) noexcept:
    return word_for(kind_of(table), table, key)


cdef bint find_word(
    PackedTable table, const Datum* key, uint64_t word, Location* where
) noexcept nogil:
    """Locate the key and return whether it is present. Less hot callers share this probe loop."""
    if kind_of(table) == NUMBERS:
        return find_by_kernels(NUMBERS, table, key, word, where) == SAME_KEY
    return find_by_kernels(TEXTS, table, key, word, where) == SAME_KEY


cdef Entry* entry_of_word(PackedTable table, Datum key, uint64_t word) noexcept:
    cdef Location where
    return where.entry if find_word(table, &key, word, &where) else NULL


cdef int locate(PackedTable table, const Datum* key, uint64_t word, Location* where) except -1:
    cdef bint is_present = find_word(table, key, word, where)
    vouch_for(table, where.entry if is_present else NULL, word)
    return is_present


cdef list keys_with_hash(PackedTable table, object hashed):
    """Return the table's integer keys that have this Python hash, oldest first."""
    cdef Datum datum
    cdef Location where
    found = [
        (where.position, number) for number in ints_with_hash(hashed)
        if read_integer_as(table.keys_are, number, &datum)
        and locate(table, &datum, datum.cell, &where)
    ]
    return [number for _, number in sorted(found)]


cdef object equal_int(PackedTable table, object key):
    """Return the int that a write would take the key for, or that a dict would find, or None."""
    if PyIndex_Check(key):
        try:
            return PyNumber_Index(key)
        except TypeError:
            pass
    hashed = PyObject_Hash(key)
    if type(key) is float:
        return int(PyFloat_AS_DOUBLE(key)) if float.is_integer(key) else None
    if key is None or type(key) is str or type(key) is bytes:
        return None
    # As a dict does, compare it only with keys that are present: with others __eq__ might raise.
    for number in keys_with_hash(table, hashed):
        if number == key:
            return number
    return None


cdef int find_tuple(PackedTable table, object key, Entry** entry) except -1:
    """Set `entry` for a shaped key that encode_fast takes. Return False for any other key."""
    cdef Buffer out
    cdef Datum datum
    open_buffer(&out, STACK_BYTES)
    if not encode_fast(table.key_shape, key, True, &out):
        return False
    read_text(out.bytes, out.used, &datum)
    find_datum(TEXTS, table, &datum, entry)
    return True


cdef bytes encoding_to_find(PackedTable table, object key):
    cdef Buffer out
    open_buffer(&out, MAX_TEXT_BYTES)
    try:
        is_possible = encode_to_find(table.key_shape, key, &out)
        if out.used > BULKY_ENCODING_BYTES:
            check_signals()
        return PyBytes_FromStringAndSize(out.bytes, out.used) if is_possible else None
    finally:
        close_buffer(&out)


cdef object convert_for_lookup(PackedTable table, object key, Datum* datum):
    """Convert the key for a lookup, which may run user code.

    Return None if no key can equal it, and otherwise True or what the datum borrows from.
    """
    cdef size_t length = 0
    if is_integer(table.keys_are):
        number = equal_int(table, key)
        return number is not None and read_integer_as(table.keys_are, number, datum) or None
    if table.keys_are == SHAPE:
        text = read_any_text(BYTES, encoding_to_find(table, key), datum, &length)
    else:
        text = read_any_text(table.keys_are, key, datum, &length)
    if text is None:
        PyObject_Hash(key)  # an unhashable key raises TypeError, as in a dict
        return None
    return None if length > MAX_TEXT_BYTES else True if text is key else text


cdef object convert_and_find(
    PackedTable table, object key, Datum* datum, uint64_t* word, Location* where
):
    """Locate the key. Return None if it is absent, or else an object to keep while using `datum`.

    That object is never the caller's, so dropping it runs no user code, and `where` stays valid.
    """
    cdef object held = True
    if not read_fast(table.keys_are, key, datum):
        held = convert_for_lookup(table, key, datum)
        if held is None:
            return None
    word[0] = any_word(table, datum)
    return held if locate(table, datum, word[0], where) else None


cdef int find_object(PackedTable table, object key, Location* where) except -1:
    cdef Datum datum
    cdef uint64_t word
    return convert_and_find(table, key, &datum, &word, where) is not None or require_open(table)
