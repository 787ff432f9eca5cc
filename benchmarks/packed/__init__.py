"""The figures of docs/packed-performance.md."""
