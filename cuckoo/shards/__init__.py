"""Tables larger than memory: a folder of packed files, split by a hash of the key.

build() makes one from packed tables, load() maps it, and update() rewrites the shards that change.
vacuum() deletes the files that the table no longer needs.
"""

from cuckoo._base.library import _importing

__all__ = ["ShardedCounter", "ShardedDict", "ShardedSet", "build", "load", "update", "vacuum"]

# Only the compiled modules are imported in this block, since it makes them last for ever.
with _importing(__name__):
    from cuckoo.shards import _parts as _parts

from cuckoo.shards._loading import load
from cuckoo.shards._steps import _merge_shard, _Plan, _Site, _split_part
from cuckoo.shards._tables import ShardedCounter, ShardedDict, ShardedSet, _restore_table
from cuckoo.shards._writing import build, update, vacuum

# Pickles and Dask's tasks name these in this package, so that threads import it in one order.
_restore_table.__module__ = _merge_shard.__module__ = _split_part.__module__ = __name__
_Plan.__module__ = _Site.__module__ = __name__
ShardedCounter.__module__ = ShardedDict.__module__ = ShardedSet.__module__ = __name__
