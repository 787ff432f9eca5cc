"""A best effort to turn a silent misreading by pandas into an error. It reads private names."""

from sys import _getframe

# These silently take a mapping that is no dict for a list of its keys, or for one cell.
_MISREADERS = {
    "Block.setitem",
    "DataFrame.__init__",
    "DataFrame.isin",
    "_clean_na_values",
    "_extract_index",
    "_homogenize",
    "_iLocIndexer._setitem_with_indexer_split_path",
    "get_dummies.<locals>.check_len",
}
_THEIR_HELPERS = {"infer_dtype_from", "sanitize_array", "setitem_datetimelike_compat"}


def refuse_misreading_by_pandas(table: object) -> None:
    """Raise TypeError if a misreader is calling. pandas has no hook, but it reads `ndim` first."""
    if isinstance(table, dict):  # only an instance of a subclass is not
        return
    caller = _getframe().f_back
    while caller and caller.f_code.co_qualname in _THEIR_HELPERS:
        caller = caller.f_back
    if (
        caller
        and caller.f_code.co_qualname in _MISREADERS
        and caller.f_globals.get("__name__", "").startswith("pandas.")
    ):
        raise TypeError(
            "pandas needs a builtin dict here: pass table.to_dict(), with deep=True if it holds "
            "other tables"
        )
