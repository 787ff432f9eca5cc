"""The iterators and views of all four classes."""
