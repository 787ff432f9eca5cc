"""A table that holds its keys and values themselves: its types, lookups and changes."""
