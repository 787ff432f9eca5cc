"""A hint means what it does to a type checker, and advice for one that cannot be held works."""

import collections
import copy
import dataclasses
import datetime
import decimal
import enum
import pathlib
import re
import subprocess
import sys
import types
import typing
import uuid
from collections.abc import Mapping, Sequence
from typing import Annotated, Generic, Literal, NamedTuple, NotRequired, TypedDict, TypeVar

import numpy as np
import pytest
from packed_support import bytes_of
from support import pickled

from cuckoo import PackedDict, PackedSet, uint64
from cuckoo._packed.codec.stored_types import _restore_type
from cuckoo._packed.files.header import HEADER_BYTES

T, U, Ts = TypeVar("T"), TypeVar("U"), typing.TypeVarTuple("Ts")
Id = typing.NewType("Id", int)


class Pair(NamedTuple, Generic[T, U]):
    second: U
    firsts: tuple[T, ...]


class Half(Pair[str, T]):
    __slots__ = ()
    unrelated: "typing.ClassVar[Missing]"  # noqa: F821


class Whole(Half[int]):
    pass


class Nesting(NamedTuple, Generic[T]):
    pair: "Pair[T, T | None]"


class Shadowing(NamedTuple):
    bytes: "int"
    body: "bytes"
    str: "tuple[str, ...]" = ()

    def float(self):
        return 0

    size: "float" = 0


class Scoped(NamedTuple):
    Count = int
    count: "Count"


def described(hint):
    """Return the description that a file has for the type."""
    return bytes_of(PackedDict(uint64, hint))[HEADER_BYTES:].split(b"\n")[1].decode()


@pytest.mark.parametrize(
    ("hint", "description"),
    [
        (Pair[int, str], "record 2 second str firsts sequence int"),
        (Half[bytes], "record 2 second bytes firsts sequence str"),
        (Whole, "record 2 second int firsts sequence str"),
        (Nesting[bool], "record 1 pair record 2 second optional bool firsts sequence bool"),
        (Shadowing, "record 4 bytes int body bytes str sequence str size float"),
        (Scoped, "record 1 count int"),
        (tuple[int, *tuple[str, float]], "tuple 3 int str float"),
        (tuple[*tuple[str, ...]], "sequence str"),
        (tuple[typing.Unpack[tuple[int, str]], bool], "tuple 3 int str bool"),  # noqa: UP044
        (Id | int | None, "optional int"),
        (tuple[Annotated[str, 1] | typing.LiteralString], "tuple 1 str"),
        (types.MappingProxyType[str, typing.Final[int]], "mapping str int"),
    ],
    ids=range(12),
)
def test_what_a_hint_means(hint, description):
    assert described(hint) == description


ALIASES = [
    ("type Two[T] = tuple[T, T]", "Two[str]", "tuple 2 str str"),
    (
        "type Two[T] = tuple[T, T]",
        "Two[Two[int]] | None",
        "optional tuple 2 tuple 2 int int tuple 2 int int",
    ),
    ("type Back[K, V] = Mapping[V, K]", "Back[float, str]", "mapping str float"),
    ("type Same[T] = T", "tuple[Same[int], ...]", "sequence int"),
    ("type Unused[T, U] = tuple[U]", "Unused[list, int]", "tuple 1 int"),
    ("type Row[T, *Ts] = tuple[*Ts, T]", "Row[int, str, bool]", "tuple 3 str bool int"),
    ("type Maybe[T] = T | None", "Maybe[Maybe[int]]", "optional int"),
    ("type Quoted[T] = tuple['T', 'Id']", "Quoted[str]", "tuple 2 str int"),
    ("class Box[T](NamedTuple): item: 'T'", "Box[str]", "record 1 item str"),
    ("type Many[T = str] = tuple[T, ...]", "Many", "sequence str"),
    ("class Box[T, U = T](NamedTuple): item: U", "Box[bool]", "record 1 item bool"),
]


def defined(statement, hint):
    if sys.version_info < (3, 13 if " = str]" in statement or "U = T" in statement else 12):
        pytest.skip("this Python lacks the syntax")
    names = dict(globals())
    exec(statement, names)
    return eval(hint, names)


@pytest.mark.parametrize(("statement", "hint", "description"), ALIASES)
def test_aliases_and_type_parameters(statement, hint, description):
    assert described(defined(statement, hint)) == description


@pytest.mark.parametrize(
    ("statement", "hint", "message"),
    [
        ("type Two[T] = tuple[T, T]", "Two", "at item 0, is the type variable T"),
        ("type Two[T] = tuple[T, T]", "Two[int, str]", "too many arguments"),
        ("type Loop = Loop", "Loop", "alias of itself"),
        ("type Loop = int | Loop", "Loop", "alias of itself"),
        ("type Tree = tuple[Tree, ...]", "Tree", "holds itself"),
        ("type Lost = Missing", "Lost", "cannot be found .*Missing"),
        ("type Row[*Ts] = tuple[int, *Ts]", "Row", "cannot be starred"),
    ],
)
def test_an_alias_that_cannot_be_held(statement, hint, message):
    with pytest.raises(TypeError, match=message):
        PackedDict(int, defined(statement, hint))


@pytest.mark.parametrize("copier", [pickled, copy.deepcopy, PackedDict.copy])
def test_a_generic_class_is_kept_with_its_arguments(copier):
    hint = tuple[Pair[Whole, Nesting[int]] | None, Shadowing]
    value = Pair(Nesting(Pair(None, (1,))), (Whole(1, ("a",)),)), Shadowing(1, b"", (), 0.5)
    copied = copier(PackedDict(Pair[int, str], hint, {("a", ()): value}))
    assert (copied.key_type, copied.value_type) == (Pair[int, str], hint)
    assert repr(copied.popitem()) == repr((Pair("a", ()), value))


def test_how_a_pickle_stores_such_a_class():
    description = "record 2 second str firsts sequence int"
    assert _restore_type(description, [[f"{__name__}:Pair", int, str]]) == Pair[int, str]
    assert _restore_type(description, [[f"{__name__}:Gone", int, str]]).__name__ == "Record"


def test_a_class_of_which_only_new_has_annotations():
    bare = collections.namedtuple("Bare", "lat lon")
    bare.__new__.__annotations__ = {"lat": float, "lon": typing.ForwardRef("int")}
    assert described(bare) == "record 2 lat float lon int"


@pytest.mark.parametrize("first_line", ["", "from __future__ import annotations"])
def test_a_scripts_class_in_a_joblib_worker(first_line, tmp_path):
    pytest.importorskip("joblib")
    (tmp_path / "script.py").write_text(f"""{first_line}
from typing import NamedTuple
import joblib
from cuckoo import PackedDict
class Spot(NamedTuple):
    lat: float
    lon: float
def work():
    return PackedDict(int, Spot, {{1: (2, 3)}})
print(*joblib.Parallel(2)([joblib.delayed(work)()]))
""")
    output = subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True)
    assert output.strip() == "PackedDict(int, Spot, {1: Spot(lat=2.0, lon=3.0)})"


class Names(TypedDict):
    first: str
    last: str


class Person(TypedDict):
    name: str
    ages: NotRequired[list[int]]


@dataclasses.dataclass
class Item:
    tags: set[str]
    price: float


Colour = enum.Enum("Colour", {"RED": "red"})


@pytest.mark.parametrize(
    ("hint", "is_key", "advice"),
    [
        (Names, False, "Mapping[str, str]"),
        (Names, True, 'NamedTuple("Names", [("first", str), ("last", str)])'),
        (Person, False, 'NamedTuple("Person", [("name", str), ("ages", tuple[int, ...] | None)])'),
        (Item, False, 'NamedTuple("Item", [("tags", tuple[str, ...]), ("price", float)])'),
        (list[list[int]], False, "tuple[tuple[int, ...], ...]"),
        (dict[str, set[bytes] | None], False, "Mapping[str, tuple[bytes, ...] | None]"),
        (collections.Counter[bytes], False, "Mapping[bytes, int]"),
        (
            collections.deque[tuple[int, list[str]]],
            False,
            "tuple[tuple[int, tuple[str, ...]], ...]",
        ),
        (Sequence[Whole], False, "tuple[Whole, ...]"),
        (dict[str, int], True, "tuple[tuple[str, int], ...]"),
        (Mapping[str, int], True, "tuple[tuple[str, int], ...]"),
        (frozenset[bool], True, "tuple[int, ...]"),
        (Literal["a", "b", None], False, "str | None"),
        (Colour, True, "str"),
        (int | float, False, "float"),
        (np.float32, False, "float"),
        (np.int32, True, "int"),
        (bytearray, True, "bytes"),
    ],
    ids=range(18),
)
def test_advice_fits_the_hint_and_works(hint, is_key, advice):
    make = PackedSet if is_key else lambda each: PackedDict(int, each)
    with pytest.raises(TypeError) as caught:
        make(hint)
    assert str(caught.value).rpartition(": write ")[2].removesuffix(", or a NamedTuple") == advice
    assert not make(eval(advice))


@pytest.mark.parametrize(
    "hint",
    [list[object], dict[float, int], typing.Any, complex, int | str, np.ndarray, 5],
    ids=range(7),
)
def test_where_nothing_would_work_none_is_given(hint):
    name = getattr(hint, "__name__", "5") if type(hint) in (type, int) else ""
    with pytest.raises(TypeError, match=rf"not .*{name}\. A CuckooDict holds any object"):
        PackedDict(int, hint)


@pytest.mark.parametrize(
    ("hint", "advice"),
    [
        (uuid.UUID, "write bytes, and convert each UUID by .bytes"),
        (datetime.date, "write str, and convert each date by .isoformat()"),
        (datetime.datetime, "write str, and convert each datetime by .isoformat()"),
        (decimal.Decimal, "write str, and convert each Decimal by str()"),
        (pathlib.Path, "write str, and convert each Path by str()"),
        (list[uuid.UUID], "write tuple[bytes, ...], and convert each UUID by .bytes"),
    ],
)
def test_a_class_that_has_a_plain_form_is_told_how_to_get_it(hint, advice):
    for make in lambda: PackedSet(hint), lambda: PackedDict(int, hint):
        with pytest.raises(TypeError, match=f"{re.escape(advice)}$"):
            make()


def test_a_string_and_a_bare_generic_class():
    with pytest.raises(TypeError, match="at item 0, cannot be the string 'int'"):
        PackedDict(int, tuple["int"])
    with pytest.raises(TypeError, match="at field second, is the type variable U"):
        PackedDict(int, Pair)
