"""Keys and values on top of the index: entries, lookup, equal hashes, rebuilds, batches."""
