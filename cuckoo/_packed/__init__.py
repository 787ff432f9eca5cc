"""Entries that hold their keys and values themselves: numbers, text and columns."""
