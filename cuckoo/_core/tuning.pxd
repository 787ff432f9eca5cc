"""Every constant that was chosen, with its reason."""

cdef enum:
    # The largest half then has fewer than 2**31 bins, which is what a rank node can name.
    MAX_KEYS = 1 << 29
    MAX_CAPACITY = MAX_KEYS + MAX_KEYS // 2

    # 0.44 edges a bin when a phase is due, under 0.45 when it starts. Viability ends at 0.5.
    BINS_PER_100_EDGES = 227
    # A new half has room for this many times the keys, so churn moves one entry an insert.
    HEADROOM = 2
    # But it is at most this percentage of the old one. Growing then moves a key about twice, and
    # the bins cost 35 bytes a key on average, where doubling would cost 38.
    GROWTH_PERCENT = 167
    # Where a rebuild runs at once the bytes are few, so fewer rebuilds are worth more.
    SMALL_HEADROOM = 4

    # Up to here, scanning the entries' hashes is as quick as probing, and needs no bins.
    SCAN_KEYS = 16
    # The first allocation, as many keys as the smallest dict holds.
    FIRST_KEYS = 5
    # Moving this many cached entries takes no longer than one page call.
    AT_ONCE_KEYS = 1024
    # Entries moved by one operation: enough for their cache misses to overlap.
    REBUILD_BATCH = 32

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

    # Larger blocks bypass malloc, which would zero them, or free them, in one go.
    MAPPED_BYTES = 64 * 1024
    # What one operation may fault in, and hand back: about ten microseconds each. Larger pieces
    # save few system calls, and set the 99.9th percentile.
    FAULT_BYTES = 16 * 1024
    RELEASE_BYTES = 64 * 1024

    # Keys whose cache misses a batched operation overlaps.
    LOOKAHEAD_KEYS = 32
    # A table with fewer keys sits in the cache, where prefetching only costs.
    LOOKAHEAD_MIN_SIZE = 16 * 1024
    # How far ahead a loop over a table asks for keys and values.
    ITERATION_AHEAD = 16
    # A bulk insert may grow the table this much at once on a guess of how many keys are new.
    BULK_GROWTH = 16
    # A table that has room for over this many times its keys is copied key by key, not cloned.
    CLONE_SLACK = 4
    # Items between two checks for Ctrl-C.
    SIGNAL_INTERVAL = 1024
