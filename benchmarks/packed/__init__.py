"""The figures of docs/packed.md."""
