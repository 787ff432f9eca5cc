"""Entries that hold their keys and values themselves: numbers and text."""
