from cython cimport critical_section
from libc.stdint cimport uint32_t, uintptr_t
from libc.string cimport memset

from cuckoo._base.platform cimport choose, likely, unlikely
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport BLOCK_KEYS, CACHED_KEYS
from cuckoo._base.utf8 cimport is_utf8
from cuckoo._entries.arena cimport SHORT_BYTES, holds_text, prefetch_text, unpack_short
from cuckoo._entries.array cimport NUMBERS, TEXTS, Kind, entry_at
from cuckoo._entries.packed cimport is_reserved
from cuckoo._packed.storage.accumulate cimport add_to
from cuckoo._packed.storage.codes cimport confirm_code, next_code
from cuckoo._packed.storage.lookup cimport find_word, word_for
from cuckoo._packed.storage.mutation cimport before_overwrite, insert, overwrite
from cuckoo._packed.storage.verifying cimport is_answer_sound, is_unverified
from cuckoo._table.kinds cimport compare_entry, kind_of
from cuckoo._table.prefetch cimport Guesses, guess
from cuckoo._table.probe cimport Location, probe_both
from cuckoo._table.table cimport has_annex, live_serial
from hashfamilies._kernels cimport BinPair


cdef enum RowOutcome:
    # The outcome of a row that was not where it was guessed to be
    WOULD_RAISE  # nothing was done, since it would raise
    DONE
    LOCATED  # `where` is at the key's entry, which has yet to be acted on


cdef inline void guess_rows(
    Kind kind, PackedTable table, const Rows* rows, Guesses* guesses
) noexcept nogil:
    cdef Py_ssize_t i
    guess(table, rows.words, rows.count, rows.memo, guesses)
    if kind == TEXTS and table.entries.end >= CACHED_KEYS:
        for i in range(rows.count):
            prefetch_text(&table.arena, guesses.entries[i].key)


cdef inline Entry* confirm(
    Kind kind, PackedTable table, const Rows* rows, const Guesses* guesses, Py_ssize_t i,
    uint32_t fresh_below
) noexcept:
    """Return the guessed entry if it holds the row's key, whatever has happened since, or NULL.

    The guessed pointers are valid only for positions below `fresh_below`.
    """
    cdef uint32_t position = guesses.positions[i]
    cdef Entry* entry
    if likely(position < fresh_below):
        entry = guesses.entries[i]
    elif position < table.entries.end:
        entry = entry_at(&table.entries, position)
    else:
        return NULL
    if likely(compare_entry(kind, table, entry, position, &rows.keys[i], rows.words[i])):
        return entry
    return NULL


cdef inline bint search(
    Kind kind, PackedTable table, const Rows* rows, const Guesses* guesses, Py_ssize_t i,
    Location* where
) noexcept nogil:
    if unlikely(table.index == NULL or not guesses.has_bins):
        return find_word(table, &rows.keys[i], rows.words[i], where)
    where.bins = guesses.bins[i]
    return probe_both(kind, table, guesses.old_bins[i], &rows.keys[i], rows.words[i], where) != 0


cdef inline int find_as(Kind kind, PackedTable table, Rows rows, Entry** found) noexcept nogil:
    """Do find_rows for one kind. Hits are unpredictable, so for numbers no branch tests them."""
    cdef uint32_t end = table.entries.end, position
    cdef bint has_candidate, is_hit
    cdef Guesses guesses
    cdef Entry* entry
    cdef Location where
    cdef const BinPair* bins
    cdef Py_ssize_t i
    guess_rows(kind, table, &rows, &guesses)
    for i in range(rows.count):
        position, entry = guesses.positions[i], guesses.entries[i]
        has_candidate = position < end
        if kind == NUMBERS:
            is_hit = has_candidate & (entry.key == rows.words[i]) & (not is_reserved(rows.words[i]))
        else:
            is_hit = has_candidate and holds_text(&table.arena, entry.key, &rows.keys[i])
        found[i] = <Entry*>choose(is_hit, <uintptr_t>entry, 0)
        if unlikely(has_candidate != is_hit) and search(kind, table, &rows, &guesses, i, &where):
            found[i] = where.entry
    if is_unverified(table):
        for i in range(rows.count):
            bins = &guesses.bins[i] if guesses.has_bins else NULL
            if not is_answer_sound(kind, table, found[i], rows.words[i], bins):
                return <int>i
    return rows.count


cdef int find_rows(PackedTable table, const Rows* rows, Entry** found) noexcept nogil:
    """Set found[i] to the entry of row i's key, or NULL.

    Return how many rows were answered: all, or those before one that met an unsound page.
    """
    if table.entries.end == 0:
        memset(found, 0, rows.count * sizeof(Entry*))
        return rows.count
    if kind_of(table) == NUMBERS:
        return find_as(NUMBERS, table, rows[0], found)
    return find_as(TEXTS, table, rows[0], found)


cdef bint is_valid_utf8(Datum text) noexcept:
    cdef char short_bytes[SHORT_BYTES]
    unpack_short(&text, short_bytes)
    return is_utf8(text.bytes, text.length)


cdef inline const Datum* value_of(const Rows* rows, Py_ssize_t i) noexcept:
    return rows.values if rows.has_one_value else &rows.values[i]


cdef inline int find_or_add(
    Kind kind, Action action, PackedTable table, const Rows* rows, const Guesses* guesses,
    Location* where
) except -1:
    """Find or insert the next row's key. Return a RowOutcome. Only a new key's UTF-8 is checked."""
    cdef int i = rows.done
    if search(kind, table, rows, guesses, i, where):
        return LOCATED
    cdef Datum first = Datum(next_code(table) if action == NUMBER else 0, 0, NULL)  # 0 is 0.0 too
    cdef const Datum* value = value_of(rows, i) if action == STORE else &first
    if kind == TEXTS and rows.checks_keys and not is_valid_utf8(rows.keys[i]):
        return WOULD_RAISE
    if action == STORE and rows.checks_values and not is_valid_utf8(value[0]):
        return WOULD_RAISE
    cdef bint is_new = insert(kind, table, &rows.keys[i], rows.words[i], value, where)
    if is_new and action == NUMBER:
        confirm_code(table, where.entry)
    return DONE if is_new and action == STORE else LOCATED


cdef int find_or_add_number(
    Action action, PackedTable table, const Rows* rows, const Guesses* guesses, Location* where
) except -1:
    return find_or_add(NUMBERS, action, table, rows, guesses, where)


cdef int find_or_add_text(
    Action action, PackedTable table, const Rows* rows, const Guesses* guesses, Location* where
) except -1:
    return find_or_add(TEXTS, action, table, rows, guesses, where)


cdef inline int act(
    Action action, PackedTable table, const Rows* rows, Py_ssize_t i, Entry* entry
) except -1:
    """Apply the action to row i's entry. Return False, with nothing done, if that would raise."""
    if action == NUMBER:
        rows.answers[i] = entry.cell
        return True
    if action == ADD:
        before_overwrite(table, entry)
        return add_to(table.values_are, &entry.cell, value_of(rows, i).cell)
    if rows.checks_values and not is_valid_utf8(value_of(rows, i)[0]):
        return False
    overwrite(table, entry, value_of(rows, i))
    return True


cdef inline int write_as(Kind kind, Action action, PackedTable table, Rows* rows) except -1:
    """Write rows until a new live half voids the guesses. Return False at one that would raise."""
    cdef uint64_t serial = live_serial(table), relocations = table.entries.relocations
    cdef uint32_t fresh_below = table.entries.end
    cdef Rows own = rows[0]  # a copy, which the compiler knows no write to the table can change
    cdef Guesses guesses
    cdef Entry* entry
    cdef Location where
    cdef Py_ssize_t i = 0
    cdef int step
    guess_rows(kind, table, &own, &guesses)
    table.overwrites += action == ADD
    while i < own.count:
        entry = confirm(kind, table, &own, &guesses, i, fresh_below)
        if action == STORE or action == ADD and has_annex(table) or unlikely(entry == NULL):
            rows.done = i
        if unlikely(entry == NULL):
            if kind == NUMBERS:
                step = find_or_add_number(action, table, rows, &guesses, &where)
            else:
                step = find_or_add_text(action, table, rows, &guesses, &where)
            table.overwrites += action == ADD  # again, since user code may have read it
            if step == WOULD_RAISE or step == LOCATED and not act(
                action, table, &own, i, where.entry
            ):
                return False
            if live_serial(table) != serial:
                own.count = i + 1
            fresh_below = min(fresh_below, table.entries.end)
            fresh_below *= table.entries.relocations == relocations
        elif unlikely(not act(action, table, &own, i, entry)):
            rows.done = i
            return False
        i += 1
    rows.done = i
    return True


cdef inline int write_kind(Kind kind, Action action, PackedTable table, Rows* rows) except -1:
    if action == ADD:
        return write_as(kind, ADD, table, rows)
    if action == STORE:
        return write_as(kind, STORE, table, rows)
    return write_as(kind, NUMBER, table, rows)


cdef inline void drop_done(Rows* rows) noexcept:
    cdef int done = rows.done
    rows.keys, rows.words, rows.count, rows.done = (
        rows.keys + done, rows.words + done, rows.count - done, 0
    )
    rows.values += 0 if rows.has_one_value else done
    if rows.answers != NULL:
        rows.answers += done


cdef int write_rows(PackedTable table, Action action, Rows* rows) except -1:
    """Write the rows, up to one that would raise. rows.done counts those written."""
    cdef Rows rest = rows[0]
    cdef bint goes_on = True
    while goes_on and rest.count:
        try:
            if kind_of(table) == NUMBERS:
                goes_on = write_kind(NUMBERS, action, table, &rest)
            else:
                goes_on = write_kind(TEXTS, action, table, &rest)
        finally:
            rows.done += rest.done
        drop_done(&rest)
    return 0


cdef int store_data(PackedTable table, const Datum* keys, const Datum* values, int count) except -1:
    """Store up to BLOCK_KEYS rows that are known to be valid. For a set, `values` is NULL."""
    cdef uint64_t words[BLOCK_KEYS]
    cdef Datum nothing = Datum(0, 0, NULL)
    cdef Rows rows = Rows(keys, &words[0], values, False, False, False, NULL, NULL, count, 0)
    cdef int i
    if values == NULL:
        rows.values, rows.has_one_value = &nothing, True
    with critical_section(lock_of(table)):
        for i in range(count):
            words[i] = word_for(kind_of(table), table, &keys[i])
        return write_rows(table, STORE, &rows)
