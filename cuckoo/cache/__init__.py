"""A cache with a size limit and lifetimes that never stalls, and a memoizer on top of it.

>>> cache = Cache(2, ttl=60)
>>> cache.update(a=1, b=2, c=3)
>>> list(cache)
['b', 'c']
"""

from cuckoo._base.library import _importing

__all__ = ["Cache", "CacheInfo", "CachedFunction", "cached"]

with _importing(__name__):
    from cuckoo.cache._cache import Cache
    from cuckoo.cache._decorator import cached
    from cuckoo.cache._memo import CachedFunction
    from cuckoo.cache._memo import _Keywords as _Keywords
    from cuckoo.cache._reduction import _fill_cache, _restore_cache
    from cuckoo.cache._statistics import CacheInfo

# Pickles name these in this package, as they do Cache and _Keywords, so each must stay here.
_fill_cache.__module__ = _restore_cache.__module__ = CacheInfo.__module__ = __name__
cached.__module__ = __name__
