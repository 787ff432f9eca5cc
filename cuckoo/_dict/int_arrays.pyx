from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_AsUnsignedLongLongMask
from libc.stdint cimport INT64_MAX, UINT64_MAX, uint64_t
from libc.string cimport strcmp

from cuckoo._base.interpreter cimport compiled_name, hash_of, hash_of_integer, is_exact_int
from cuckoo._base.signals cimport check_signals_after
from cuckoo._base.tuning cimport LOOKAHEAD_KEYS, SHORT_GROUP, SIGNAL_INTERVAL
from cuckoo._columns.segment cimport INTEGERS, Segment, buffer_segment, integer_at
from cuckoo._entries.collision_groups cimport Group, Member, find_in_tree, member_of, next_in_ring
from cuckoo._entries.fingerprint cimport take_fingerprint
from cuckoo._entries.objects cimport key_of, word_of
from cuckoo._table.object_lookup cimport find, find_hash, locate_member
from cuckoo._table.prefetch cimport (
    TO_GET, TO_TEST, calls_a_family, is_worth_prefetching, prefetch_lookups
)
from cuckoo._table.probe cimport Location


cdef enum:
    # A search's outcome is False, True or:
    NEEDS_OBJECT = 2


cdef enum Stop:
    AT_END
    AT_SIGNAL_CHECK
    AT_HARD_KEY  # the next key needs user code
    AT_OTHER_BUFFER  # the buffer holds no integers, or no longer does
    FAILED


cdef struct Integer:
    uint64_t magnitude
    bint negative


cdef Segment integers_in(object keys):
    """Return a Segment that holds the keys' buffer, or None unless that is a row of integers."""
    cdef Segment integers
    try:
        integers = buffer_segment(keys, None)
    except ValueError:
        return None
    return integers if integers is not None and integers.layout == INTEGERS else None


cdef inline Integer number_at(Segment integers, Py_ssize_t row) noexcept:
    cdef uint64_t bits = integer_at(INTEGERS, integers.format, integers, row)
    cdef bint negative = integers.format.is_signed and bits > <uint64_t>INT64_MAX
    return Integer(-bits if negative else bits, negative)


cdef inline bint has_type_named(object keys, const char* name) noexcept:
    return strcmp(compiled_name(keys), name) == 0


cdef bint yields_ints(object keys) noexcept:
    """Accept only exact types, since a subclass, like a masked array, may not yield its buffer."""
    kind = type(keys)
    if kind is memoryview or kind is bytes or kind is bytearray:
        return True
    return has_type_named(keys, "array.array")


cdef inline int compare_with(PyObject* stored, Integer number) except -1:
    cdef int overflow
    if not is_exact_int(stored):
        return NEEDS_OBJECT
    cdef long long value = PyLong_AsLongLongAndOverflow(<object>stored, &overflow)
    if overflow:
        return (
            overflow > 0
            and not number.negative
            and number.magnitude > <uint64_t>INT64_MAX
            and PyLong_AsUnsignedLongLongMask(<object>stored) == number.magnitude
            and <object>stored <= UINT64_MAX
        )
    return (value < 0) == number.negative and (
        <uint64_t>value == (-number.magnitude if number.negative else number.magnitude)
    )


cdef object as_int(Integer number):
    return -<object>number.magnitude if number.negative else <object>number.magnitude


cdef int find_in_group(Table table, Group* group, Integer number, Location* where) except -1:
    cdef Member* member = group.rings[1]
    cdef uint64_t fingerprint
    if group.rings[0] != NULL:
        return NEEDS_OBJECT
    for _ in range(SHORT_GROUP):
        if member == NULL:
            return False
        if not is_exact_int(member.key):
            break
        if compare_with(member.key, number):
            locate_member(table, member, where)
            return True
        member = next_in_ring(member)
    key = as_int(number)
    take_fingerprint(key, &fingerprint)
    member = find_in_tree(group, key, fingerprint)
    if member != NULL:
        locate_member(table, member, where)
    return member != NULL


cdef inline int find_integer(Table table, Integer number, Location* where) except -1:
    """Return True, False or NEEDS_OBJECT. This runs no user code unless a family is Python code."""
    if not find_hash(table, hash_of_integer(number.negative, number.magnitude), where):
        return False
    if member_of(where.entry) != NULL:
        return find_in_group(table, member_of(where.entry).group, number, where)
    return compare_with(key_of(where.entry), number)


cdef void prefetch_block(Table table, Segment integers, Py_ssize_t start, bint to_test) noexcept:
    cdef uint64_t words[LOOKAHEAD_KEYS]
    cdef int count = <int>min(integers.length - start, <Py_ssize_t>LOOKAHEAD_KEYS), i
    cdef Integer number
    for i in range(count):
        number = number_at(integers, start + i)
        words[i] = word_of(hash_of_integer(number.negative, number.magnitude))
    prefetch_lookups(table, words, count, TO_TEST if to_test else TO_GET)


cdef Stop answer_from_buffer(
    Table table, keys, list answers, PyObject* if_present, if_absent, Integer* number
) except FAILED:
    """Answer further keys for as long as no user code is needed. Set `number` to the last read."""
    cdef Segment integers = integers_in(keys)
    cdef Location where
    cdef Py_ssize_t i
    cdef int outcome
    if integers is None:
        return AT_OTHER_BUFFER
    cdef bint is_hard = calls_a_family(table.index), prefetches = is_worth_prefetching(table)
    for i in range(len(answers), integers.length):
        if prefetches and i % LOOKAHEAD_KEYS == 0:
            prefetch_block(table, integers, i, if_present != NULL)
        number[0] = number_at(integers, i)
        outcome = NEEDS_OBJECT if is_hard else find_integer(table, number[0], &where)
        if outcome == NEEDS_OBJECT:
            return AT_HARD_KEY
        if outcome:
            answers.append(<object>(if_present if if_present else where.entry.value))
        else:
            answers.append(if_absent)
        if (i + 1) % SIGNAL_INTERVAL == 0:
            return AT_SIGNAL_CHECK
    return AT_END


cdef list look_up_array(Table table, object keys, PyObject* if_present, object if_absent):
    """Do as batch.look_up_all, or return None if `keys` is no array of integers."""
    if not (yields_ints(keys) or has_type_named(keys, "numpy.ndarray")):
        return None
    cdef list answers = []
    cdef Integer number
    cdef Location where
    cdef Stop stop
    while True:
        stop = answer_from_buffer(table, keys, answers, if_present, if_absent, &number)
        if stop == AT_END:
            return answers
        if stop == AT_OTHER_BUFFER and not answers:
            return None
        if stop != AT_SIGNAL_CHECK:
            if stop == AT_HARD_KEY and yields_ints(keys):
                key = as_int(number)
            else:
                try:
                    key = keys[len(answers)]  # a stored key's __eq__ may ask for NumPy's own type
                except IndexError:
                    return answers
            if find(table, key, hash_of(key), &where):
                answers.append(<object>(if_present if if_present else where.entry.value))
            else:
                answers.append(if_absent)
        check_signals_after(len(answers))
