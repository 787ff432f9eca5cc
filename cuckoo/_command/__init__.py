"""`python -m cuckoo`, which inspects saved tables."""
