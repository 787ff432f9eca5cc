"""What type-checks for dict type-checks for CuckooDict, and what does not, does not."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import SANITIZED

import cuckoo

PROGRAM = """
from collections import ChainMap, Counter, OrderedDict, defaultdict
from collections.abc import Mapping, MutableMapping, Reversible
from typing import Any, assert_type

def use(d: D[str, int], lines: list[str], raw: list[bytes], loose: D[str, int | None]) -> None:
    a: D[str, str] = D(line.split("=") for line in lines)
    b: D[bytes, bytes] = D(line.split(b"=") for line in raw)
    c: D[str, float] = D(d, x=1.5)
    e: D[str, int] = D(zip(lines, range(3)), x=1)
    f: D[int, list[int]] = D()
    g: D[str, object] = D(a=1, b="")
    h: D[str, int] = D.__new__(D, 1, x=2)
    i: tuple[Mapping[str, float], MutableMapping[str, int], Reversible[str]] = d, d, d
    assert_type(D(line.split("=") for line in lines), D[str, str])
    assert_type(D(d), D[str, int])
    assert_type(D({1: ""}), D[int, str])
    assert_type(D(enumerate(lines)), D[int, str])
    assert_type(D(Counter(lines)), D[str, int])
    assert_type(D.fromkeys(lines), D[str, Any | None])
    assert_type(D.fromkeys(lines, 0), D[str, int])
    assert_type(d.get("a"), int | None)
    assert_type(d.get("a", ""), int | str)
    assert_type(d.pop("a", None), int | None)
    assert_type(d.popitem(), tuple[str, int])
    assert_type(d.setdefault("a", 1), int)
    assert_type(loose.setdefault("a"), int | None)
    assert_type(d | a, D[str, int | str])
    assert_type(d | {1: ""}, D[str | int, int | str])
    assert_type({"a": 1} | d, D[str, int])
    assert_type(d.keys() & lines, set[str])
    assert_type(d.items() - {("a", 1)}, set[tuple[str, int]])
    assert_type(d.values().mapping["a"], int)
    assert_type(next(reversed(d.items())), tuple[str, int])
    assert_type(max(d, key=d.__getitem__), str)
    d |= {"a": 1}
    d |= [("a", 1)]
    d.update(d, a=1)
    d.update([("a", 1)])
    print(d == {"a": 1}, d != OrderedDict(a=1), d.keys() == {"a"}, d.items() == {("a", 1)})
    print(d.keys() == {"a": 1}.keys(), ChainMap(d), defaultdict(int, d), {**d}, "".format(**d))
    D(lines)  # rejected
    d[1] = 1  # rejected
    d |= {"a": ""}  # rejected
    d.get("a", default=1)  # rejected
    d.update([1])  # rejected

class Counts(D[str, int]):
    def __missing__(self, key: str) -> int:
        return 0

    def __setitem__(self, key: str, value: int) -> None:
        super().__setitem__(key, value)
"""


@pytest.mark.skipif(SANITIZED, reason="runs none of the compiled code")
@pytest.mark.parametrize(
    "first_line", ["from builtins import dict as D", "from cuckoo import CuckooDict as D"]
)
def test_mypy_rejects_only_the_marked_lines(first_line, tmp_path_factory, monkeypatch):
    assert_only_marked_lines_are_rejected(first_line + PROGRAM, tmp_path_factory, monkeypatch)


def assert_only_marked_lines_are_rejected(program, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("MYPYPATH", str(Path(cuckoo.__file__).parent.parent))
    cache = tmp_path_factory.getbasetemp() / "mypy"
    options = ["--config-file=", "--strict", "--follow-imports=silent", f"--cache-dir={cache}"]
    command = [sys.executable, "-m", "mypy", *options, "-c", program]
    report = subprocess.run(command, capture_output=True, text=True).stdout
    rejected = {int(number) for number in re.findall(r":(\d+): error", report)}
    lines = enumerate(program.splitlines(), 1)
    assert rejected == {number for number, line in lines if line.endswith("# rejected")}, report


@pytest.mark.skipif(SANITIZED, reason="runs none of the compiled code")
def test_mypy_infers_the_types_of_a_packed_table(tmp_path_factory, monkeypatch):
    program = """
from collections.abc import Mapping, MutableMapping, MutableSet
from typing import NamedTuple, assert_type
from cuckoo import PackedCounter, PackedDict, PackedSet, shards, uint64
d, s = PackedDict(str, int), PackedSet(bytes, [b"a"])
assert_type(d, PackedDict[str, int])
assert_type(d.copy() | {"a": 1}, PackedDict[str, int])
assert_type(PackedDict(int, float, {1: 2.5})[1], float)
assert_type(s & s, PackedSet[bytes])
abstract: tuple[MutableMapping[str, int], MutableSet[bytes]] = d, s
assert_type((next(d.snapshot()), next(s.snapshot())), tuple[tuple[str, int], bytes])
assert_type(d.sample(1), list[str])
d[1] = 1  # rejected
PackedSet(list)  # rejected
class Entry(NamedTuple):
    name: str
grams, index = PackedCounter(tuple[str, str]), PackedDict(str, tuple[int, ...])
assert_type((grams + grams).most_common(3), list[tuple[tuple[str, str], int]])
assert_type(PackedDict(uint64, Entry)[1].name, str)
places: PackedDict[str, Mapping[str, str]] = PackedDict(str, Mapping[str, str])
maybe: PackedDict[str, int | None] = PackedDict(str, int | None)
index.append("a", 1)
index.append("a", "b")  # rejected
assert_type(shards.build("folder", [d])["a"], int)
assert_type(shards.build("folder", [s]), shards.ShardedSet[bytes])
assert_type(shards.build("folder", [PackedCounter(str)]).most_common(1), list[tuple[str, int]])
shards.build("folder", [index], 8, "extend")["a"] = ()  # rejected
"""
    assert_only_marked_lines_are_rejected(program, tmp_path_factory, monkeypatch)


@pytest.mark.skipif(SANITIZED, reason="runs none of the compiled code")
def test_mypy_knows_a_cache_and_a_cached_function(tmp_path_factory, monkeypatch):
    program = """
from collections.abc import MutableMapping
from typing import assert_type
from cuckoo import save_pickle
from cuckoo.cache import Cache, cached
pages: Cache[str, bytes] = Cache(100, 1.5, getsizeof=len)
abstract: MutableMapping[str, bytes] = pages
assert_type((pages.get("a"), next(pages.snapshot())), tuple[bytes | None, tuple[str, bytes]])
pages.set("a", "text", None)  # rejected
save_pickle(pages, "file")
save_pickle({}, "file")  # rejected
@cached
def plain(x: int) -> str: return ""
class Service:
    @cached(10, ttl=5)
    async def fetch(self, name: str) -> int: return 1
async def use() -> None:
    assert_type((plain(1), await Service().fetch("a")), tuple[str, int])
    assert_type(plain.cache_info().evictions, int)
    Service().fetch.cache_invalidate("a")
    plain("1")  # rejected
    plain.cache_invalidate()  # rejected
"""
    assert_only_marked_lines_are_rejected(program, tmp_path_factory, monkeypatch)
