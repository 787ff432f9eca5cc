"""Each kind of column through each method gives what the plain loop gives."""

import itertools

import pytest
from column_support import ITEMS, LIBRARIES, rows_for

from cuckoo import PackedDict, PackedSet

pytestmark = [
    pytest.mark.parametrize("columns", LIBRARIES),
    pytest.mark.parametrize("form", ["plain", "nulls", "empty"]),
    pytest.mark.parametrize("kind", ITEMS),
]
ASKING = """difference intersection isdisjoint issubset issuperset difference_update
intersection_update"""
ADDING = "union update symmetric_difference symmetric_difference_update"


def fails_at(step, rows):
    """Run the plain loop, and return the row that it cannot get past, or None."""
    for number, row in enumerate(rows):
        try:
            step(number, row)
        except TypeError:
            return number
    return None


def check_write(types, batch, step, rows, columns):
    model = PackedDict(*types)
    bad_row = fails_at(lambda number, row: step(model, number, row), rows)
    for column in columns:
        table = PackedDict(*types)
        if bad_row is None:
            batch(table, column)
        else:
            with pytest.raises(TypeError, match=f"must be(.|\n)*at row {bad_row},"):
                batch(table, column)
        assert list(table.items()) == list(model.items()), column


def count(table, key, by=1):
    table[key] = table.get(key, 0) + by


@pytest.mark.parametrize("key_type", [int, str, bytes])
def test_lookups(columns, form, kind, key_type):
    rows = rows_for(kind, form)
    model = {key: i for i, key in enumerate(ITEMS[key_type][::4])}
    table, members = PackedDict(key_type, int, model), PackedSet(key_type, model)
    values, flags = [model.get(row, -1) for row in rows], [row in model for row in rows]
    for column in columns(kind, rows):
        assert table.get_array(column, -1).tolist() == table.get_many(column, -1) == values, column
        assert members.contains_array(column).tolist() == table.contains_many(column) == flags
        if all(flags):
            assert table.get_array(column).tolist() == values
        else:
            with pytest.raises(KeyError, match=f"at row {flags.index(False)},") as caught:
                table.get_array(column)
            assert caught.value.args == (rows[flags.index(False)],)


@pytest.mark.parametrize("key_type", [int, str, bytes])
def test_as_keys(columns, form, kind, key_type):
    rows = rows_for(kind, form)
    made = list(columns(kind, rows))
    writes = [
        (PackedDict.increment_many, lambda d, i, key: count(d, key)),
        (PackedDict.factorize, lambda d, i, key: d.setdefault(key, len(d))),
        (lambda d, keys: d.set_many(keys, range(len(rows))), lambda d, i, key: d.update({key: i})),
    ]
    for batch, step in writes:
        check_write((key_type, int), batch, step, rows, made)
    if kind is key_type and form == "plain":
        for column in made:
            assert list(PackedSet(kind, column)) == list(dict.fromkeys(rows))
            assert PackedDict.fromkeys(column, "v") == dict.fromkeys(rows, "v")
            assert list(PackedDict(kind, int).factorize(column)[:3]) == [0, 1, 0]


@pytest.mark.parametrize("value_type", [int, float, str, bytes])
def test_as_values(columns, form, kind, value_type):
    rows = rows_for(kind, form)
    made, keys = list(columns(kind, rows)), [i % 97 for i in range(len(rows))]
    writes = [(lambda d, values: d.set_many(keys, values), lambda d, i, v: d.update({keys[i]: v}))]
    if value_type in (int, float):
        writes.append(
            (lambda d, by: d.increment_many(keys, by), lambda d, i, v: count(d, keys[i], v))
        )
    for batch, step in writes:
        check_write((int, value_type), batch, step, rows, made)


def test_a_sets_methods(columns, form, kind):
    rows, key_type = rows_for(kind, form), kind if kind in (str, bytes) else int
    names = ASKING.split() + ADDING.split() * (kind is key_type and form != "nulls")
    made = list(columns(kind, rows))
    for keys, name in itertools.product([ITEMS[key_type][:2], ITEMS[key_type][::3]], names):
        model = set(keys)
        expected = getattr(model, name)(rows)
        for column in made:
            table = PackedSet(key_type, keys)
            assert getattr(table, name)(column) == expected and table == model, (name, column)


def test_so_many_rows_that_a_mapped_table_releases_the_gil(tmp_path, columns, form, kind):
    rows, key_type = rows_for(kind, form) * 5, kind if kind in (str, bytes) else int
    model = {key: number for number, key in enumerate(ITEMS[key_type][::3])}
    PackedDict(key_type, int, model).save(tmp_path / "table")
    with PackedDict.load(tmp_path / "table", mmap=True) as table:
        for column in columns(kind, rows):
            assert table.get_array(column, -1).tolist() == [model.get(row, -1) for row in rows]
            assert table.contains_many(column) == [row in model for row in rows]
