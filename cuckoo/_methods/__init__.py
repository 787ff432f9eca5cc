"""The bodies of the methods that all four classes have."""
