"""The functions that store and open tables of any class. Each is imported when first used."""
