"""Hooks for libraries that treat dict specially. None imports its library until that calls it."""
