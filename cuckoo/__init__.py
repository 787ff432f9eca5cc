"""The dict that never stalls."""

__version__ = "0.1.0"
