from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.number cimport PyIndex_Check, PyNumber_Index
from cpython.object cimport PyObject_Hash
from libc.stdint cimport INT64_MAX

from cuckoo._packed.data cimport as_bytes, read_int, read_text
from cuckoo._table.kinds cimport kind_of
from cuckoo._table.probe cimport find_record
from cuckoo._table.table cimport THE_KEY, require_open

from sys import hash_info

cdef object MODULUS = hash_info.modulus


cdef uint64_t any_word(PackedTable table, const Datum* key) noexcept:
    return word_for(kind_of(table), table, key)


cdef int find_word(PackedTable table, const Datum* key, uint64_t word, Spot* spot) except -1:
    """One copy of the lookup's code for all the operations that are less hot."""
    if kind_of(table) == NUMBERS:
        return find_record(NUMBERS, table, key, word, spot) == THE_KEY
    return find_record(TEXTS, table, key, word, spot) == THE_KEY


cdef Entry* entry_of_word(PackedTable table, Datum key, uint64_t word) noexcept:
    """It cannot fail, since a packed table's family is compiled."""
    cdef Spot spot
    return spot.entry if find_word(table, &key, word, &spot) else NULL


cdef list ints_with_hash(PackedTable table, object hashed):
    """Return the table's keys that have this hash, oldest first. Only a few integers have it."""
    cdef Datum datum
    cdef Spot spot
    found = []
    for multiple in range(min(INT64_MAX // MODULUS, 4) + 1):
        for residue in (abs(hashed), 1) if hashed == -2 else (abs(hashed),):
            for number in {multiple * MODULUS + residue, -multiple * MODULUS - residue}:
                if hash(number) == hashed and read_int(number, &datum):
                    if find_word(table, &datum, datum.cell, &spot):
                        found.append((spot.position, number))
    return [number for _, number in sorted(found)]


cdef object equal_int(PackedTable table, object key):
    """Return the int that a write would take it for or that a dict would find by it, or None."""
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
    # As in a dict, it is compared only with keys that are there: with others it might raise.
    for number in ints_with_hash(table, hashed):
        if number == key:
            return number
    return None


cdef object convert_for_lookup(PackedTable table, object key, Datum* datum):
    """Return what the datum borrows from, or None if no key can be equal. May run user code."""
    if table.keys_are == INT:
        number = equal_int(table, key)
        return number if number is not None and read_int(number, datum) else None
    cdef bytes text = as_bytes(table.keys_are, key)
    if text is None:
        PyObject_Hash(key)  # a list is a mistake, here as in a dict
        return None
    return text if read_text(text, len(text), datum) else None


cdef object seek(PackedTable table, object key, Datum* datum, uint64_t* word, Spot* spot):
    """Return what the datum borrows from, or None if the key is absent."""
    if not read_plainly(table.keys_are, key, datum):
        key = convert_for_lookup(table, key, datum)
        if key is None:
            return None
    word[0] = any_word(table, datum)
    return key if find_word(table, datum, word[0], spot) else None


cdef int find_object(PackedTable table, object key, Spot* spot) except -1:
    cdef Datum datum
    cdef uint64_t word
    return seek(table, key, &datum, &word, spot) is not None or require_open(table)
