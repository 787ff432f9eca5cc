"""A spell checker's dict of lists, swapped for a mapped table."""

import random
from collections import Counter

from symspellpy import SymSpell, Verbosity

from cuckoo import PackedDict
from cuckoo.bench.corpus import library_words


def test_symspellpy_gives_the_same_suggestions(tmp_path):
    checker, rng = SymSpell(), random.Random(1)
    counts = Counter(word.lower() for word in library_words(60_000) if word.isalpha())
    for word, count in counts.items():
        checker.create_dictionary_entry(word, count)
    typos = [word[1:] + rng.choice("aes") for word in rng.sample(list(counts), 200)]

    def suggestions():
        return [list(map(str, checker.lookup(typo, Verbosity.ALL))) for typo in typos]

    expected = suggestions()
    PackedDict(str, tuple[str, ...], checker._deletes).save(tmp_path / "deletes")
    with PackedDict.load(tmp_path / "deletes", mmap=True) as checker._deletes:
        assert suggestions() == expected and sum(map(len, expected)) > 1000
