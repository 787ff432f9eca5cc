"""Whole columns in and out of a packed table: reading them, the batch loop, and export."""
