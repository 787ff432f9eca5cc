"""The benchmark of CuckooDict against dict. Run it with `python -m cuckoo.bench`."""
