"""Cache and cached, beside cachebox, cachetools and lru_cache."""
