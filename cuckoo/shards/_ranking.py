"""The greatest counts of a counter's shards. Ties go by key, since shards have no order."""

import heapq
from collections.abc import Iterator
from itertools import chain
from operator import itemgetter
from typing import Any


def most_common(shards: tuple[Any, ...], n: int) -> list[tuple[Any, int]]:
    if n <= 0:
        return []
    # One more than is wanted shows whether a shard has further keys that tie for the last place.
    leaders = [shard.most_common(n + 1) for shard in shards]
    counts = heapq.nlargest(n, map(itemgetter(1), chain.from_iterable(leaders)))
    if not counts:
        return []
    least = counts[-1]

    def tied_keys() -> Iterator[Any]:
        for shard, pairs in zip(shards, leaders, strict=True):
            has_more = len(pairs) > n and pairs[-1][1] == least
            yield from (
                key for key, count in (shard.items() if has_more else pairs) if count == least
            )

    ahead = [pair for pair in chain.from_iterable(leaders) if pair[1] > least]
    ahead.sort(key=itemgetter(0))
    ahead.sort(key=itemgetter(1), reverse=True)
    return ahead + [(key, least) for key in heapq.nsmallest(n - len(ahead), tied_keys())]
