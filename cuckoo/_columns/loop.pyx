from libc.stdint cimport UINT32_MAX, int64_t, uint32_t

from cuckoo._core.half cimport Half, distance_to_primary, prefetch_bins, record_of
from cuckoo._core.platform cimport likely, prefetch, unlikely
from cuckoo._core.tuning cimport BLOCK_KEYS, CACHED_KEYS
from cuckoo._packed.data cimport bits_of, float_of
from cuckoo._packed.mutation cimport insert, overwrite
from cuckoo._packed.table cimport FLOAT, is_text
from cuckoo._packed.texts cimport SHORT_BYTES, prefetch_text, spell_out, word_of_text
from cuckoo._packed.utf8 cimport is_utf8
from cuckoo._table.entries cimport NUMBERS, TEXTS, Kind, entry_at, entry_soonest
from cuckoo._table.kinds cimport compare_entry, kind_of
from cuckoo._table.probe cimport Spot, probe_both, scan
from cuckoo._table.scan cimport first_candidate
from cuckoo._table.table cimport Index, has_old_records, live_serial
from hashfamilies._kernels cimport BinPair, kernel_bins


cdef enum Step:
    # The outcome of a row that was not where it was guessed to be
    STUCK  # nothing was done, since it would raise
    DONE
    AIMED  # the spot is at its entry, which has yet to be acted on


cdef struct Guesses:
    BinPair bins[BLOCK_KEYS]  # they hold for as long as the live half does
    BinPair old_bins[BLOCK_KEYS]
    uint32_t positions[BLOCK_KEYS]  # of the entry that is likely the key's. It may be past the end


cdef inline uint64_t word_of_row(Kind kind, const Rows* rows, Py_ssize_t i) noexcept:
    return rows.keys[i].cell if kind == NUMBERS else rows.words[i]


cdef inline void find_bins(
    Kind kind, Half half, const Rows* rows, BinPair* bins, bint asks
) noexcept:
    """The half is a copy, so that its fields can stay in registers."""
    cdef Py_ssize_t i
    for i in range(rows.done, rows.count):
        bins[i] = kernel_bins(&half.kernel, word_of_row(kind, rows, i), half.bins)
        if asks:
            prefetch_bins(&half, bins[i])


cdef inline void guess_in_live_half(
    Kind kind, PackedTable table, const Rows* rows, Guesses* guesses, bint asks
) noexcept:
    cdef Half half = table.index.live.half
    cdef uint32_t position, end = table.entries.end
    cdef Py_ssize_t i
    for i in range(rows.done, rows.count):
        position = guesses.positions[i] = distance_to_primary(
            &half, guesses.bins[i], record_of(&half, word_of_row(kind, rows, i), 0)
        )
        if asks:  # whether there is an entry cannot be predicted, and the first is in the cache
            prefetch(entry_at(&table.entries, position if position < end else 0))


cdef inline void guess_in_old_half(
    Kind kind, PackedTable table, const Rows* rows, Guesses* guesses
) noexcept:
    cdef Half half = table.index.other.half
    cdef uint32_t start = table.index.cursor, span = table.index.boundary - start, distance
    cdef Py_ssize_t i
    for i in range(rows.done, rows.count):
        distance = distance_to_primary(
            &half, guesses.old_bins[i], record_of(&half, word_of_row(kind, rows, i), start)
        )
        guesses.positions[i] = min(
            guesses.positions[i], start + distance if distance < span else UINT32_MAX
        )
        prefetch(entry_at(&table.entries, start + distance if distance < span else 0))


cdef inline void guess_as(Kind kind, PackedTable table, Rows rows, Guesses* guesses) noexcept:
    cdef Index* index = table.index
    cdef uint32_t position, end = table.entries.end
    cdef Py_ssize_t i
    if index == NULL:
        for i in range(rows.done, rows.count):
            guesses.positions[i] = first_candidate(
                table.entries.store, end, word_of_row(kind, &rows, i)
            )
    elif end < CACHED_KEYS and not has_old_records(index):
        find_bins(kind, index.live.half, &rows, guesses.bins, False)
        guess_in_live_half(kind, table, &rows, guesses, False)
    else:
        find_bins(kind, index.live.half, &rows, guesses.bins, True)
        if has_old_records(index):
            find_bins(kind, index.other.half, &rows, guesses.old_bins, True)
        guess_in_live_half(kind, table, &rows, guesses, True)
        if has_old_records(index):
            guess_in_old_half(kind, table, &rows, guesses)
        if kind == TEXTS:
            for i in range(rows.done, rows.count):
                position = guesses.positions[i]
                if position < end:
                    prefetch_text(&table.texts, entry_at(&table.entries, position).key)


cdef void guess(PackedTable table, const Rows* rows, Guesses* guesses) noexcept:
    if kind_of(table) == NUMBERS:
        guess_as(NUMBERS, table, rows[0], guesses)
    else:
        guess_as(TEXTS, table, rows[0], guesses)


cdef inline Entry* confirm(
    Kind kind, PackedTable table, const Rows* rows, const Guesses* guesses, Py_ssize_t i
) noexcept:
    """Whatever has happened since the guess, an entry that holds the key is the key's."""
    cdef uint32_t position = guesses.positions[i]
    if unlikely(position >= table.entries.end):
        return NULL
    cdef Entry* entry = entry_soonest(kind, &table.entries, position)
    cdef uint64_t word = word_of_row(kind, rows, i)
    if likely(compare_entry(kind, table, entry, position, &rows.keys[i], word)):
        return entry
    return NULL


cdef inline bint search(
    Kind kind, PackedTable table, const Rows* rows, const Guesses* guesses, Py_ssize_t i, Spot* spot
) noexcept:
    cdef uint64_t word = word_of_row(kind, rows, i)
    if unlikely(table.index == NULL):
        return scan(kind, table, &rows.keys[i], word, spot) != 0
    spot.bins = guesses.bins[i]
    return probe_both(kind, table, guesses.old_bins[i], &rows.keys[i], word, spot) != 0


cdef inline void find_as(Kind kind, PackedTable table, Rows rows, Entry** found) noexcept:
    cdef Guesses guesses
    cdef Spot spot
    cdef Py_ssize_t i
    guess(table, &rows, &guesses)
    for i in range(rows.done, rows.count):
        found[i] = confirm(kind, table, &rows, &guesses, i)
        if found[i] == NULL and search(kind, table, &rows, &guesses, i, &spot):
            found[i] = spot.entry


cdef void find_rows(PackedTable table, const Rows* rows, Entry** found) noexcept:
    """Give each key's entry, or NULL."""
    if kind_of(table) == NUMBERS:
        find_as(NUMBERS, table, rows[0], found)
    else:
        find_as(TEXTS, table, rows[0], found)


cdef bint is_sound(Datum text) noexcept:
    cdef char seven[SHORT_BYTES]
    spell_out(&text, seven)
    return is_utf8(text.bytes, text.length)


cdef inline const Datum* value_of(const Rows* rows, Py_ssize_t i) noexcept:
    return rows.values if rows.has_one_value else &rows.values[i]


cdef inline int find_or_add(
    Kind kind, Action action, PackedTable table, const Rows* rows, const Guesses* guesses,
    Spot* spot
) except -1:
    """A Step, for the next row. Only a new key is checked: one that is there was checked before."""
    cdef int i = rows.done
    if search(kind, table, rows, guesses, i, spot):
        return AIMED
    cdef Datum first = Datum(table.size if action == NUMBER else 0, 0, NULL)  # 0 and 0.0 alike
    cdef const Datum* value = value_of(rows, i) if action == STORE else &first
    if kind == TEXTS and rows.checks_keys and not is_sound(rows.keys[i]):
        return STUCK
    if action == STORE and rows.checks_values and not is_sound(value[0]):
        return STUCK
    cdef bint is_new = insert(kind, table, &rows.keys[i], word_of_row(kind, rows, i), value, spot)
    return DONE if is_new and action == STORE else AIMED


cdef int find_or_add_number(
    Action action, PackedTable table, const Rows* rows, const Guesses* guesses, Spot* spot
) except -1:
    return find_or_add(NUMBERS, action, table, rows, guesses, spot)


cdef int find_or_add_text(
    Action action, PackedTable table, const Rows* rows, const Guesses* guesses, Spot* spot
) except -1:
    return find_or_add(TEXTS, action, table, rows, guesses, spot)


cdef inline bint add_to(bint are_floats, uint64_t* cell, uint64_t step) noexcept:
    """Return False, with nothing changed, if the sum is out of range."""
    cdef uint64_t total = cell[0] + step
    if are_floats:
        total = bits_of(float_of(cell[0]) + float_of(step))
    elif unlikely(<int64_t>((cell[0] ^ total) & (step ^ total)) < 0):
        return False
    cell[0] = total
    return True


cdef inline int act(
    Action action, PackedTable table, const Rows* rows, Py_ssize_t i, Entry* entry
) except -1:
    """Return False, with nothing done, if that would raise."""
    if action == NUMBER:
        rows.answers[i] = entry.cell
        return True
    if action == ADD:
        return add_to(table.values_are == FLOAT, &entry.cell, value_of(rows, i).cell)
    if rows.checks_values and not is_sound(value_of(rows, i)[0]):
        return False
    overwrite(table, entry, value_of(rows, i))
    return True


cdef inline int write_as(Kind kind, Action action, PackedTable table, Rows* rows) except -1:
    """Return False if a row is stuck. A new live half ends the guesses, and so this call."""
    cdef uint64_t serial = live_serial(table)
    cdef Rows own = rows[0]  # which the compiler knows that no write to the table can change
    cdef Guesses guesses
    cdef Entry* entry
    cdef Spot spot
    cdef Py_ssize_t i = own.done
    cdef int step
    guess(table, rows, &guesses)
    table.overwrites += action == ADD
    while i < own.count:
        entry = confirm(kind, table, &own, &guesses, i)
        if action == STORE or unlikely(entry == NULL):
            rows.done = i
        if unlikely(entry == NULL):
            if kind == NUMBERS:
                step = find_or_add_number(action, table, rows, &guesses, &spot)
            else:
                step = find_or_add_text(action, table, rows, &guesses, &spot)
            table.overwrites += action == ADD  # user code may have begun a save
            if step == STUCK or step == AIMED and not act(action, table, &own, i, spot.entry):
                return False
            if live_serial(table) != serial:
                own.count = i + 1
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


cdef int write_rows(PackedTable table, Action action, Rows* rows) except -1:
    """Go on to the last row, or to one that would raise. The table must be writable."""
    cdef bint goes_on = True
    while goes_on and rows.done < rows.count:
        if kind_of(table) == NUMBERS:
            goes_on = write_kind(NUMBERS, action, table, rows)
        else:
            goes_on = write_kind(TEXTS, action, table, rows)
    return 0


cdef int store_data(PackedTable table, const Datum* keys, const Datum* values, int count) except -1:
    """Store up to BLOCK_KEYS rows that are known to be sound. A set's values are NULL."""
    cdef uint64_t words[BLOCK_KEYS]
    cdef Datum nothing = Datum(0, 0, NULL)
    cdef Rows rows = Rows(keys, &words[0], values, False, False, False, NULL, count, 0)
    cdef int i
    if values == NULL:
        rows.values, rows.has_one_value = &nothing, True
    if is_text(table.keys_are):
        for i in range(count):
            words[i] = word_of_text(&table.texts, &keys[i])
    return write_rows(table, STORE, &rows)
