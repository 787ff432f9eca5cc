"""The figures of docs/threads.md, for an interpreter with the GIL or for one without."""
