"""Every constant that was chosen, with its reason. The loads belong to the hash families."""

cdef enum:
    # With these limits every position fits a slot, beside the spill flag and at least one tag bit.
    MAX_KEYS = 1 << 29
    MAX_CAPACITY = MAX_KEYS + MAX_KEYS // 2

    # A new half has room for this many times the keys, so growth and churn move a key about once.
    HEADROOM = 2
    # Slots can name this fraction more positions than the capacity: inserts go on in a phase.
    SLACK_DIVISOR = 8
    # Fewer bins would save less than the index's own header takes.
    MIN_BINS = 32
    # A half made for a known number of keys has this fraction to spare, for the next few.
    SPARE_DIVISOR = 16

    # Up to this many keys, one byte of each word fits in two registers, and bins would only cost.
    SCAN_KEYS = 16
    # The first allocation holds as many keys as the smallest dict does.
    FIRST_KEYS = 5
    # Up to this many, the entries grow by half and not twofold, so that they fit closely.
    CLOSE_FIT_KEYS = 256
    # Up to this many, the entries are one block that grows by copying, which spares a lookup the
    # search for its chunk. The last copy writes 64 KB of entries.
    FIRST_CHUNK_KEYS = 8192
    # A table of up to this many keys migrates in one step, which is no slower than one page call.
    ONE_STEP_KEYS = 1024
    # One operation migrates this many entries: enough for their cache misses to overlap. More
    # would raise the 99th percentile.
    MIGRATE_BATCH = 16

    # The paper's c and d. The proofs want more, but then walks would be longer than log n.
    WALK_C = 2
    WALK_D = 2
    MAX_WALK = 5 * WALK_C  # c * log2(log2(2**32))
    # A sound family all but never needs the stash, so a full one condemns the seed.
    STASH_SLOTS = 8
    # After this many seeds have failed, the family is at fault.
    MAX_RESEEDS = 3
    # An operation starts over if user code changes the table under it, but not for ever.
    MAX_RESTARTS = 100

    # Larger blocks bypass malloc, which would free them in one go. Smaller ones gain from its
    # reuse of resident pages, and use up none of the kernel's limited number of mappings.
    HEAP_BYTES = 1024 * 1024
    # This limit replaces HEAP_BYTES for a block that must read as zeros, but is seldom written.
    SPARSE_HEAP_BYTES = 64 * 1024
    # One operation may zero or release this much. A page fault costs as much as ten inserts, so
    # page by page they would set the 99th percentile. In such pieces they pass the 99.9th.
    ZERO_BYTES = 128 * 1024
    RELEASE_BYTES = 128 * 1024
    # Only one write in this many does such a piece. If each did, the SIGNAL_INTERVAL rows of a
    # batch would zero 128 MB before another thread could run.
    WRITES_PER_PIECE = 16
    # Appends fault in this fraction of a mapped chunk at a time, from 64 KB up to ZERO_BYTES.
    FAULT_AHEAD_DIVISOR = 64
    # After a lazy clear, one write releases this many entries, which takes a few microseconds.
    RELEASE_ENTRIES = 64
    # A sample lists the live positions if that visits at most this many for each draw spared.
    VISITS_PER_DRAW = 4

    # A batched operation overlaps the cache misses of this many keys.
    LOOKAHEAD_KEYS = 32
    # A table with fewer keys sits in the cache, where prefetching only costs.
    LOOKAHEAD_MIN_SIZE = 16 * 1024
    # From this size the bins outgrow the nearer caches, so removing the oldest key prefetches.
    PREFETCH_OLDEST_KEYS = 128 * 1024
    # A loop over a table prefetches the keys and values this many entries ahead.
    ITERATION_AHEAD = 16
    # The collector's pass prefetches entries this far ahead: the hardware stops at each page's end.
    STREAM_AHEAD_BYTES = 2048
    # The collector reads this many entries at a time: their objects stay cached for a second look.
    VISITED_TOGETHER = 256
    # This many freed CuckooDicts are kept for reuse, which covers the temporaries of an expression.
    SPARE_TABLES = 16
    # While a sequence has had no key twice, the table grows up to this many times at one go.
    LEAP = 8
    # A table that has room for over this many times its keys is copied key by key, not cloned.
    CLONE_SLACK = 4
    # An array's integer is compared with this many members of a collision group before the tree is
    # searched. No more than this many of the integers that an array can hold share a hash.
    SHORT_GROUP = 18
    # A long operation checks for Ctrl-C once in this many items.
    SIGNAL_INTERVAL = 1024
    # It also checks once in this many bytes that it encodes or copies in bulk, and at each text so
    # large that SIGNAL_INTERVAL of them would take 50 ms: to decode, or just to hash and copy.
    SIGNAL_INTERVAL_BYTES = 1024 * 1024
    BULKY_ENCODING_BYTES = 4 * 1024
    BULKY_TEXT_BYTES = 32 * 1024

    # An insert inspects this many items of a tuple before it leaves the tuple to the collector.
    MAX_INSPECTED_ITEMS = 128

    # A packed text has at most this many bytes, which bounds the time to copy one.
    MAX_TEXT_BYTES = 16 * 1024 * 1024
    # A type nests at most this deep, which bounds the codec's recursion, and its description has at
    # most this many characters: a thousand fields or more.
    MAX_SHAPE_DEPTH = 16
    MAX_DESCRIPTION = 32 * 1024
    # A shorter list is copied by each append. A longer one gets this fraction of room to spare.
    LONG_LIST_BYTES = 128
    LIST_SPARE_DIVISOR = 4
    # A new chunk of text is as large as the live text up to here, so a small table has few...
    SMALL_CHUNK_BYTES = 32 * 1024
    # ...and then this fraction of it, so a large one frees its text in small parts.
    CHUNK_DIVISOR = 16
    FIRST_CHUNK_BYTES = 128
    # A chunk has room for this many of the text that opens it, which bounds the waste at its end.
    TEXTS_PER_CHUNK = 8
    # A compaction begins when garbage is this fraction of live text, and holds as much in copies.
    GARBAGE_DIVISOR = 3
    MIN_GARBAGE_BYTES = 1024
    # A compaction evacuates the chunks of which over this fraction is garbage.
    EVACUATE_DIVISOR = 8
    # A write pays for a compaction in bytes copied: this many for each byte that it freed, and for
    # VISIT_BYTES more. That is enough for a compaction to free more than arises meanwhile.
    COMPACTION_RATE = 32
    VISIT_BYTES = 4  # looking at an entry counts as copying this many bytes

    # This many rows of a column go through each loop of a batch together.
    BLOCK_KEYS = 256
    # An operation between two packed tables takes fewer, since it keeps them on the stack.
    PAIRED_ROWS = 64
    # A packed table with fewer keys sits in the cache, with no objects beside it.
    CACHED_KEYS = 16 * 1024
    # A batch remembers the positions of 2**15 words, in 256 KB: most rows of a skewed column.
    MEMO_BITS = 15
    # The memo starts after one round of this many rows, and is judged after each further round.
    # If it missed too often it rests for MEMO_RESTS rounds, so a useless memo costs about 1%.
    MEMO_ROUND_ROWS = 16 * 1024
    MEMO_RESTS = 15
    # A block has this much space for the texts that have to be encoded or copied.
    SCRATCH_BYTES = 64 * 1024
    # A dictionary column with more values would miss the cache for their 40 bytes of Converted.
    MAX_CONVERTED = 16 * 1024
    # A batch takes this many items of a set or a dict at a time.
    READ_AHEAD_ROWS = 4096
    # A batch on a mapped table releases the GIL for no fewer rows, since passing it on takes as
    # long as looking up some hundreds.
    MIN_RELEASED_ROWS = 1000
    # The batch retakes the GIL this often for Ctrl-C, and may wait a switch interval (5 ms) for it.
    RELEASED_NANOSECONDS = 25 * 1000 * 1000
    MAX_RELEASED_ROWS = 4 * 1024 * 1024  # per release, since their answers are allocated first

    # File I/O moves this much at a time: it makes few calls, and the block stays in the cache.
    FILE_BLOCK_BYTES = 128 * 1024
    # While a file's index is built, the position of one row in so many is kept, for the walks.
    ROWS_PER_MARK = 16

    # A cache's small queue takes this fraction of its room, as in the paper on S3-FIFO.
    SMALL_QUEUE_DIVISOR = 10
    # An eviction takes at most this many steps, each of which may move an entry to the table's end.
    EVICTION_STEPS = 32
    # A step may instead promote this many entries of the small queue, which moves nothing...
    PROMOTIONS_PER_STEP = 64
    # ...or pass this many positions in search of the small queue's oldest entry.
    SCANNED_POSITIONS = 64
    # In a large cache, an eviction prefetches the keys of this many later positions.
    CANDIDATES_AHEAD = 8
    # A write releases this many expired entries. Any number over one gains on the writes.
    EXPIRED_PER_WRITE = 4
    # A search for an expired entry gives up after raising this many bounds that were too low.
    RAISED_BOUNDS = 16
    # The coarse clock lags by a tick of 1 to 10 ms. A deadline this near needs the exact one.
    COARSE_LAG_SECONDS = 1
    # A lifetime this long starts by the coarse clock, and so loses at most a thousandth.
    LONG_LIFETIME_SECONDS = 10
