"""Looks keys up in mapped shards, one at a time or by the column.

A router reads private duplicates of the shards, so that nothing but its own close() can unmap them.
A lookup may lose its lock at almost any step, so after close() the last lookup to end unmaps them.
It converts keys with an empty table of their types, whose lock also guards the router's fields.
"""

cimport cython
from cpython.number cimport PyIndex_Check, PyNumber_Index
from cpython.object cimport PyObject
from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.interpreter cimport adopt, items_of
from cuckoo._base.platform cimport prefetch
from cuckoo._base.signals cimport check_signals
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport BLOCK_KEYS
from cuckoo._base.type_slots cimport hide_sequence_slots
from cuckoo._entries.arena cimport Datum, prefetch_text, set_point
from cuckoo._entries.array cimport NUMBERS, TEXTS, Entry, Kind, entry_at
from cuckoo._entries.packed cimport is_integer
from cuckoo._index.half cimport Half, distance_to_primary, prefetch_bins, record_of
from cuckoo._methods.common cimport missing
from cuckoo._packed.base_class cimport Packed, dtype_of, empty_like, frombuffer_for
from cuckoo._packed.batch.job cimport Batch, begin, expect_answers, next_answers, run
from cuckoo._packed.batch.loop cimport Rows
from cuckoo._packed.batch.read_jobs cimport GET, GET_OBJECT, INDEX, TEST, Question
from cuckoo._packed.codec.numbers cimport ints_with_hash
from cuckoo._packed.files.mapped cimport twin_of
from cuckoo._packed.storage.accumulate cimport require_numbers
from cuckoo._packed.storage.cells cimport is_bulky, read_fast, read_for_write, value_object
from cuckoo._packed.storage.lookup cimport convert_for_lookup, entry_of_word, find_datum, word_for
from cuckoo._packed.storage.packed_table cimport PackedTable, duplicate_of, release_file
from cuckoo._packed.storage.types cimport VALUE, have_same_types
from cuckoo._packed.storage.verifying cimport is_answer_sound, is_unverified
from cuckoo._table.kinds cimport compare_entry, kind_of
from cuckoo._table.table cimport compiled_base
from cuckoo.shards._routing cimport shard_of
from hashfamilies._kernels cimport BinPair, kernel_bins


cdef object ABSENT = object()


cdef struct Found:
    PyObject* shard  # borrowed
    Entry* entry  # NULL if the key is absent


@cython.no_gc_clear
cdef class Router:
    cdef Packed model
    cdef tuple duplicates
    cdef uint64_t seed
    cdef uint32_t count
    cdef Py_ssize_t readers  # lookups under way
    cdef bint is_open  # a router of no shards never is, nor one whose shards were refused

    def __cinit__(self, tuple shards not None, uint64_t seed, *_others):
        if not shards:
            return
        cdef Packed first = <Packed?>shards[0]
        cdef Packed model = empty_like(first, compiled_base(type(first)))
        for shard in shards:
            if not (have_same_types(<Packed?>shard, model) and (<Packed>shard)._file_checksum()):
                raise ValueError("shards must be mapped tables of the same types")
        if isinstance(self, MappingRouter):
            if not first.values_are:
                raise TypeError("these shards are sets")
            hide_sequence_slots(type(self))
        self.duplicates = tuple([duplicate_of(shard) for shard in shards])
        self.model, self.seed, self.count = model, seed, len(shards)
        with critical_section(lock_of(model)):
            set_point(&model.arena, seed)  # so that a batch finds the words to route by
            self.is_open = True

    def __dealloc__(self):
        release_shards(self)

    def __contains__(self, key):
        return look_up_one(self, TEST, key, False)

    def contains_many(self, keys):
        """Return [key in self for key in keys]."""
        return [flag == 1 for flag in look_up(self, TEST, keys, None)]

    def contains_array(self, keys):
        """Return [key in self for key in keys] as a NumPy array of bool."""
        return frombuffer_for("contains_array")(look_up(self, TEST, keys, None), "bool")

    def close(self):
        with critical_section(self.model):
            self.is_open = False
            if self.readers == 0:
                release_shards(self)

    def _twins(self):
        """Return new tables on the shards' files, which are closed apart from these."""
        with critical_section(self.model):
            start_reading(self)
        try:
            cls = type(self.model)
            return tuple([twin_of(duplicate, cls, cls) for duplicate in self.duplicates])
        finally:
            with critical_section(self.model):
                stop_reading(self)

    def _why_closed(self):
        return f"this {type(self).__name__} is closed"

    @property
    def closed(self):
        with critical_section(self.model):
            return not self.is_open


@cython.no_gc_clear
cdef class MappingRouter(Router):
    cdef char padding  # with a size of its own, this cannot be made the __class__ of a set

    def __getitem__(self, key):
        cdef PyObject* result
        value = look_up_one(self, GET_OBJECT, key, ABSENT)
        if value is not ABSENT:
            return value
        missing(self, key, &result)
        return adopt(checked(result))

    def get(self, key, default=None, /):
        """Return the key's value, or the default if the key is absent."""
        return look_up_one(self, GET_OBJECT, key, default)

    def get_many(self, keys, default=None):
        """Return [self.get(key, default) for key in keys]."""
        return look_up(self, GET_OBJECT, keys, default)

    def _get_array(self, keys, default, bint has_default):
        with critical_section(self.model):
            require_open(self)
        require_numbers(self.model, "get_array")
        frombuffer = frombuffer_for("get_array")
        cells = look_up(self, GET if has_default else INDEX, keys, default)
        return frombuffer(cells, dtype_of(self.model))


cdef inline PyObject* checked(PyObject* result) except NULL:
    return result


cdef inline int require_open(Router router) except -1:
    if not router.is_open:
        raise ValueError(router._why_closed())
    return 0


cdef inline int start_reading(Router router) except -1:
    """Keep the shards mapped until stop_reading. Both need the lock."""
    require_open(router)
    router.readers += 1
    return 0


cdef inline void stop_reading(Router router) noexcept:
    router.readers -= 1
    if router.readers == 0 and not router.is_open:
        release_shards(router)


cdef void release_shards(Router router) noexcept:
    if router.duplicates is not None:
        for duplicate in router.duplicates:
            release_file(duplicate)


cdef inline PyObject* shard_for(Router router, uint64_t word) noexcept:
    return items_of(<PyObject*>router.duplicates)[shard_of(word, router.seed, router.count)]


cdef inline int route(Kind kind, Router router, const Datum* key, Found* found) except -1:
    cdef PyObject* model = <PyObject*>router.model
    found.shard = shard_for(router, word_for(kind, <PackedTable>model, key))
    return find_datum(kind, <PackedTable>found.shard, key, &found.entry)


cdef int find(Router router, object key, Found* found) except -1:
    """Return whether the key is present, as a packed table's lookup would."""
    cdef Datum datum
    if not read_fast(router.model.keys_are, key, &datum):
        if is_integer(router.model.keys_are):
            key = equal_key(router, key)
        _held = convert_for_lookup(router.model, key, &datum)
        require_open(router)
        if _held is None:
            return False
    if router.model.entries.kind == NUMBERS:
        return route(NUMBERS, router, &datum, found)
    return route(TEXTS, router, &datum, found)


cdef object equal_key(Router router, object key):
    """Return the int key that equals an object such as a Decimal, or else the object itself."""
    cdef Found found
    if key is None or isinstance(key, (int, str, bytes)) or type(key) is float:
        return key
    if PyIndex_Check(key):
        try:
            return PyNumber_Index(key)
        except TypeError:
            pass
    for number in ints_with_hash(hash(key)):
        if find(router, number, &found) and number == key:
            return number
    return key


cdef inline object look_up_one(Router router, Question question, object key, object default):
    """Return the default if the key is absent, and otherwise its value, or for TEST True."""
    cdef Found found
    with critical_section(router.model):
        start_reading(router)
        try:
            if not find(router, key, &found):
                return default
            return True if question == TEST else value_object(<PackedTable>found.shard, found.entry)
        finally:
            stop_reading(router)


cdef inline int find_rows(Kind kind, Router router, const Rows* rows, Found* found) noexcept:
    """Find a block of keys in short loops, each of which prefetches for the next.

    Return how many rows were answered: all, or those before one that met an unsound page.
    """
    cdef uint64_t words[BLOCK_KEYS]
    cdef BinPair bins[BLOCK_KEYS]
    cdef uint32_t position
    cdef PyObject* shard
    cdef const Half* half
    cdef int i
    for i in range(rows.count):
        found[i].shard = shard = shard_for(router, rows.words[i])
        half = &(<PackedTable>shard).index.live.half
        words[i] = word_for(kind, <PackedTable>shard, &rows.keys[i])
        bins[i] = kernel_bins(&half.kernel, words[i], half.bins)
    for i in range(rows.count):
        prefetch_bins(&(<PackedTable>found[i].shard).index.live.half, bins[i])
    for i in range(rows.count):
        shard, found[i].entry = found[i].shard, NULL
        half = &(<PackedTable>shard).index.live.half
        position = distance_to_primary(half, bins[i], record_of(half, words[i], 0))
        if position < (<PackedTable>shard).entries.end:  # a file's index has no spills
            found[i].entry = entry_at(&(<PackedTable>shard).entries, position)
    for i in range(rows.count):
        prefetch(found[i].entry)
    if kind == TEXTS:
        for i in range(rows.count):
            if found[i].entry != NULL:
                prefetch_text(&(<PackedTable>found[i].shard).arena, found[i].entry.key)
    for i in range(rows.count):
        shard = found[i].shard
        # The entries of a file have no stored words, so their positions do not matter.
        if found[i].entry != NULL and not compare_entry(
            kind, <PackedTable>shard, found[i].entry, 0, &rows.keys[i], words[i]
        ):
            found[i].entry = entry_of_word(<PackedTable>shard, rows.keys[i], words[i])
        if is_unverified(<PackedTable>shard) and not is_answer_sound(
            kind, <PackedTable>shard, found[i].entry, words[i], &bins[i]
        ):
            return i
    return rows.count


@cython.final
@cython.internal
@cython.no_gc
cdef class RoutedLookup(Batch):
    cdef Router router
    cdef Question question
    cdef object default
    cdef uint64_t default_cell
    cdef list objects

    cdef int do_block(self, PackedTable model, Rows* rows) except -1:
        cdef Found found[BLOCK_KEYS]
        cdef int i
        cdef char* answers = NULL if self.question == GET_OBJECT else next_answers(self, rows.count)
        require_open(self.router)
        if kind_of(model) == NUMBERS:
            rows.count = find_rows(NUMBERS, self.router, rows, found)
        else:
            rows.count = find_rows(TEXTS, self.router, rows, found)
        for i in range(self.keys.block.unmatchable_count):
            found[self.keys.block.unmatchable[i]].entry = NULL
        while rows.done < rows.count and answer(self, &found[rows.done], answers, rows.done):
            rows.done += 1
        return 0

    cdef int do_row(self, object key, object value) except -1:
        cdef Found found
        cdef char* answers = NULL if self.question == GET_OBJECT else next_answers(self, 1)
        require_open(self.router)
        if not find(self.router, key, &found):
            found.entry = NULL
        if not answer(self, &found, answers, 0):
            raise KeyError(key)
        return 0


cdef inline int answer(RoutedLookup job, const Found* found, char* answers, int row) except -1:
    """Give a row its answer. Return False if the key is absent and must not be."""
    if job.question == TEST:
        answers[row] = found.entry != NULL
    elif job.question != GET_OBJECT:
        (<uint64_t*>answers)[row] = found.entry.cell if found.entry != NULL else job.default_cell
        return found.entry != NULL or job.question == GET
    elif found.entry == NULL:
        job.objects.append(job.default)
    else:
        append_value(job, <PackedTable>found.shard, found.entry)
    return True


cdef int append_value(RoutedLookup job, PackedTable shard, const Entry* entry) except -1:
    cdef bint is_slow = is_bulky(shard, &shard.arena, entry)
    job.objects.append(value_object(shard, entry))
    return check_signals() if is_slow else 0


cdef object look_up(Router router, Question question, object keys, object default):
    """Answer the question for each key. Return a bytearray, or for GET_OBJECT a list."""
    with critical_section(router.model):
        start_reading(router)
    try:
        return run_lookup(router, question, keys, default)
    finally:
        with critical_section(router.model):
            stop_reading(router)


cdef object run_lookup(Router router, Question question, object keys, object default):
    cdef RoutedLookup job = RoutedLookup.__new__(RoutedLookup)
    cdef Datum datum
    if question == GET:
        with critical_section(router.model):
            read_for_write(router.model, VALUE, default, &datum)
        job.default_cell = datum.cell
    job.router, job.question, job.default, job.objects = router, question, default, []
    begin(job, router.model, keys, False)
    if question != GET_OBJECT:
        expect_answers(job, 1 if question == TEST else sizeof(uint64_t))
    run(job)
    return job.objects if question == GET_OBJECT else job.answers
