from cpython.dict cimport PyDict_Next
from cpython.object cimport (
    PyObject, PyObject_Repr, PyObject_RichCompareBool, PyObject_TypeCheck, PyTypeObject, Py_EQ
)
from cpython.pyport cimport PY_SSIZE_T_MAX
from cpython.unicode cimport PyUnicode_DATA
from cython cimport critical_section
from libc.stdint cimport UINT32_MAX, uint32_t, uint64_t

from cuckoo._base.interpreter cimport (
    dict_get, dict_set, enter_repr, is_ascii, leave_repr, small_int_value
)
from cuckoo._base.platform cimport likely
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport LOOKAHEAD_KEYS, LOOKAHEAD_MIN_SIZE
from cuckoo._entries.array cimport OBJECTS, Entry, entry_at, entry_fast, is_hole
from cuckoo._entries.objects cimport (
    Item, hash_in, key_of, matches_without_eq, next_entry, next_item, prefetch_key, word_of
)
from cuckoo._packed.codec.buffer cimport Buffer, close_buffer, make_space, open_buffer, put_bytes
from cuckoo._table.object_lookup cimport find
from cuckoo._table.prefetch cimport Guesses, calls_a_family, guess
from cuckoo._table.probe cimport Location
from cuckoo._table.table cimport holds_objects, is_of_subclass, stored_length, version

import builtins


cdef enum:
    MAX_DIGITS = 20

# Python 3.15's frozendict is no dict, but dict compares and merges it as one, from its storage.
cdef type FROZENDICT = getattr(builtins, "frozendict", None)
ABSENT = object()


cdef bint is_frozendict(object obj) noexcept:
    return FROZENDICT is not None and PyObject_TypeCheck(obj, <PyTypeObject*>FROZENDICT)


cdef bint is_comparable(object obj) noexcept:
    return isinstance(obj, dict) or holds_objects(obj) or is_frozendict(obj)


cdef object stored_pairs(object frozen):
    """Return a frozendict's items, or None if it is of a subclass that overrides __iter__."""
    return FROZENDICT.items(frozen) if type(frozen).__iter__ is FROZENDICT.__iter__ else None


cdef Py_ssize_t length_in(object mapping) except -1:
    return FROZENDICT.__len__(mapping) if is_frozendict(mapping) else stored_length(mapping)


cdef object value_in(object mapping, object key, Py_hash_t hash):
    """Return the stored value, or ABSENT. The mapping must be locked."""
    cdef Location where
    cdef PyObject* found
    if isinstance(mapping, dict):
        found = dict_get(mapping, key, hash)
        return <object>found if found != NULL else ABSENT
    if isinstance(mapping, Table):
        return <object>where.entry.value if find(<Table>mapping, key, hash, &where) else ABSENT
    return FROZENDICT.get(mapping, key, ABSENT)


cdef inline void resync_cursor(
    Table table, Py_ssize_t* at, uint64_t* relocations, object last_key
) noexcept:
    """Keep a cursor just behind its last key, if user code has slid the entries down."""
    cdef Entry* entry
    cdef Py_ssize_t position
    if table.entries.relocations == relocations[0]:
        return
    relocations[0] = table.entries.relocations
    for position in reversed(range(min(at[0], <Py_ssize_t>table.entries.end))):
        entry = entry_at(&table.entries, position)
        if not is_hole(entry) and key_of(entry) == <PyObject*>last_key:
            at[0] = position + 1
            return


cdef bint equals(Table table, object other) except -1:
    """Return whether both have the same items. is_comparable(other) must be true."""
    with critical_section(lock_of(table), lock_of(other)):
        return has_same_items(table, other)


cdef inline PyObject* value_in_step(const Entry* entry, object other, Py_ssize_t* at) noexcept:
    """Borrow the value of the next item of a dict or a Table, if its key is seen to be this one."""
    cdef PyObject* key = NULL
    cdef PyObject* value = NULL
    cdef const Entry* theirs
    if isinstance(other, dict):
        PyDict_Next(other, at, &key, &value)
    else:
        theirs = next_entry(&(<Table>other).entries, at)
        if theirs != NULL:
            key, value = key_of(theirs), theirs.value
    return value if matches_without_eq(entry, key) else NULL


cdef int guess_next_keys(Table table, Py_ssize_t at, Table other, Guesses* guesses) noexcept:
    """Guess where the other table has the keys from the cursor on. Return for how many."""
    cdef uint64_t words[LOOKAHEAD_KEYS]
    cdef int count = 0, i
    cdef Item item
    if calls_a_family(other.index):
        guesses.positions[0] = UINT32_MAX
        return 1
    while count < LOOKAHEAD_KEYS and next_item(&table.entries, &at, &item):
        words[count] = word_of(item.hash)
        count += 1
    guess(other, words, count, NULL, guesses)
    for i in range(count if other.size >= LOOKAHEAD_MIN_SIZE else 0):
        prefetch_key(guesses.entries[i])
    return count


cdef inline PyObject* value_at_guess(const Entry* entry, Table other, uint32_t position) noexcept:
    """Borrow the value at that position, if its key is seen to be this one."""
    if position >= other.entries.end:
        return NULL
    cdef const Entry* theirs = entry_fast(OBJECTS, &other.entries, position)
    return theirs.value if matches_without_eq(theirs, key_of(entry)) else NULL


cdef bint has_equal_item(Table table, Py_ssize_t* at, object other, PyObject* theirs) except -1:
    """Compare the item before the cursor, which may run user code. `theirs` is NULL if unknown."""
    cdef uint64_t relocations = table.entries.relocations
    cdef const Entry* entry = entry_at(&table.entries, at[0] - 1)
    key, value = <object>key_of(entry), <object>entry.value
    if theirs != NULL:
        other_value = <object>theirs
    else:
        other_value = value_in(other, key, hash_in(&table.entries, entry, at[0] - 1))
    if other_value is ABSENT:
        return False
    if value is not other_value and not PyObject_RichCompareBool(value, other_value, Py_EQ):
        return False
    value = other_value = None  # now, since this too may move the entries
    resync_cursor(table, at, &relocations, key)
    return True


cdef bint has_same_items(Table table, object other) except -1:
    """Equal mappings often have one order, so read both in step until their keys differ."""
    cdef Py_ssize_t at = 0, other_at = 0
    cdef Guesses guesses
    cdef int guessed = 0, used = 0
    cdef const Entry* entry
    cdef PyObject* theirs
    if table.size != length_in(other):
        return False
    cdef bint is_table = not isinstance(other, dict) and isinstance(other, Table)
    cdef bint is_in_step = is_table or isinstance(other, dict)
    while (entry := next_entry(&table.entries, &at)) != NULL:
        theirs = value_in_step(entry, other, &other_at) if is_in_step else NULL
        is_in_step = theirs != NULL
        if is_table and not is_in_step:
            if used == guessed:
                used, guessed = 0, guess_next_keys(table, at - 1, <Table>other, &guesses)
            theirs = value_at_guess(entry, <Table>other, guesses.positions[used])
            used += 1
        if theirs != entry.value and not has_equal_item(table, &at, other, theirs):
            return False
    return True


@critical_section
cdef dict as_dict(Table table):
    cdef dict result = {}
    cdef Py_ssize_t at = 0
    cdef Item item
    seen = version(table)
    while next_item(&table.entries, &at, &item):
        key, value = <object>item.key, <object>item.value
        dict_set(result, key, value, item.hash)
        key = value = None
        if version(table) != seen:
            raise RuntimeError("dict mutated during update")
    return result


cdef inline int write(Buffer* out, str text) except -1:
    """Append the text as UTF-8. Joining a list of many short texts would take twice as long."""
    cdef const char* start = <char*>PyUnicode_DATA(text)
    cdef size_t length = len(text)
    if not likely(is_ascii(<PyObject*>text)):
        encoded = str.encode(text, "utf-8", "surrogatepass")
        start, length = encoded, len(encoded)
    make_space(out, length)
    put_bytes(out, start, length)
    return 0


cdef int write_repr(Buffer* out, object item) except -1:
    """As dict does, write the digits of a usual int without making a str of them."""
    cdef Py_hash_t number = small_int_value(<PyObject*>item) if type(item) is int else -1
    cdef char digits[MAX_DIGITS]
    cdef size_t start = MAX_DIGITS
    if number == -1:
        return write(out, <str>PyObject_Repr(item))
    while number or start == MAX_DIGITS:
        start -= 1
        number, digits[start] = number // 10, <char>(ord("0") + number % 10)
    make_space(out, MAX_DIGITS - start)
    put_bytes(out, digits + start, MAX_DIGITS - start)
    return 0


@critical_section
cdef int write_items(Table table, Buffer* out) except -1:
    cdef Py_ssize_t at = 0
    cdef Item item
    cdef uint64_t relocations = table.entries.relocations
    cdef bint is_first = True
    while next_item(&table.entries, &at, &item):
        key, value = <object>item.key, <object>item.value
        if not is_first:
            write(out, ", ")
        write_repr(out, key)
        write(out, ": ")
        write_repr(out, value)
        is_first, value = False, None
        resync_cursor(table, &at, &relocations, key)
        key = None
    return 0


cdef str repr_of(Table table):
    cdef Buffer out
    name = f"{type(table).__name__}" if is_of_subclass(table) else "CuckooDict"
    if enter_repr(table):
        return f"{name}({{...}})"
    open_buffer(&out, PY_SSIZE_T_MAX)
    try:
        write(&out, name)
        write(&out, "({")
        write_items(table, &out)
        write(&out, "})")
        return out.bytes[:out.used].decode("utf-8", "surrogatepass")
    finally:
        close_buffer(&out)
        leave_repr(table)
