"""The ordered table: positions, holes, words and stages, for every kind of entry."""
