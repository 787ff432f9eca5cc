"""The benchmark of these tables against dict. Run it with `python -m cuckoo.bench`."""
