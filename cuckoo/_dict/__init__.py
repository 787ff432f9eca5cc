"""CuckooDict: the class, and the operations on a table of Python objects."""
