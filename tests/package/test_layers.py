"""The tree is the architecture: each folder uses only those below it."""

import re
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import cuckoo

ROOT = Path(cuckoo.__file__).parent.parent
# From the top. The folders of one line may not use each other. Only old pickles use the third.
LAYERS = """
    cuckoo.__main__
    cuckoo.orientation cuckoo.bench cuckoo._plugins cuckoo._command
    cuckoo._pickling cuckoo._packed.pickling cuckoo._shapes
    cuckoo
    cuckoo._stored
    cuckoo.shards cuckoo.cache
    cuckoo._packed
    cuckoo._packed.files
    cuckoo._packed.batch
    cuckoo._dict
    cuckoo._methods
    cuckoo._views
    cuckoo._packed.storage
    cuckoo._packed.codec
    cuckoo._columns cuckoo._integrations
    cuckoo._table
    cuckoo._entries cuckoo._index
    cuckoo._base
    hashfamilies
"""
DEPTHS = {
    folder: depth
    for depth, line in enumerate(LAYERS.strip().splitlines())
    for folder in line.split()
}
# Each of these does one job, for two kinds of entry or for the table under both.
SHARED_NAMES = {"invariants", "kinds", "mutation", "pickles"}

FROM_IMPORT = re.compile(r"^\s*from ([\w.]+) c?import (\([^)]*\)|.*)", re.MULTILINE)
PLAIN_IMPORT = re.compile(r"^\s*c?import ([\w.]+)", re.MULTILINE)
TYPE_NAME = re.compile(r"^(?:cdef )?(?:class|enum|struct) (\w+)", re.MULTILINE)
SOURCES = [
    path
    for package in ("cuckoo", "hashfamilies")
    for path in sorted((ROOT / package).rglob("*"))
    if path.suffix in (".py", ".pyi", ".pyx", ".pxd")
]


def folder_of(module):
    while module and module not in DEPTHS:
        module = module.rpartition(".")[0]
    return module


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def names_imported_by(text):
    modules = PLAIN_IMPORT.findall(text)
    for module, names in FROM_IMPORT.findall(text):
        modules += [f"{module}.{name}" for name in re.findall(r"\w+", names)]
    return set(modules)


def folders_used_by(text):
    return set(map(folder_of, names_imported_by(text))) - {""}


def test_the_reader_sees_every_form_of_import():
    text = """
        from cuckoo._table cimport resize
        from cuckoo._packed import (
            codec,
        )
        def late():
            import hashfamilies._base
    """
    assert folders_used_by(text) == {"cuckoo._table", "cuckoo._packed.codec", "hashfamilies"}


def test_every_folder_has_a_layer():
    folders = {".".join(path.parent.relative_to(ROOT).parts) for path in SOURCES}
    assert folders - set(DEPTHS) == {"cuckoo._plugins.pyinstaller"}


def test_each_folder_uses_only_those_below_it():
    """Every import then goes down, so there is no cycle between folders either."""
    wrong = []
    for path in SOURCES:
        name = path.relative_to(ROOT)
        own = folder_of(module_of(path))
        for used in folders_used_by(path.read_text("utf-8")) - {own}:
            if DEPTHS[used] <= DEPTHS[own]:
                wrong.append(f"{name} uses {used}")
    assert wrong == []


def test_no_two_private_modules_share_a_name_without_sharing_a_job():
    folders = defaultdict(set)
    for path in SOURCES:
        if path.stem != "__init__" and path.parent.name != "bench":
            folders[path.stem].add(path.parent)
    assert {name for name, places in folders.items() if len(places) > 1} == SHARED_NAMES


def test_no_python_modules_import_each_other():
    """That counts imports within functions. Compiled modules may call each other in C."""
    texts = {module_of(path): path.read_text("utf-8") for path in SOURCES if path.suffix == ".py"}
    graph = {
        module: {name.rpartition(".")[0] for name in names_imported_by(text)} & texts.keys()
        for module, text in texts.items()
    }
    assert set(TopologicalSorter(graph).static_order()) == texts.keys()


def test_no_two_types_of_the_library_share_a_name():
    modules = defaultdict(set)
    for path in SOURCES:
        if path.parent.name != "bench":
            for name in TYPE_NAME.findall(path.read_text("utf-8")):
                modules[name].add(module_of(path))
    assert len(modules) > 100
    assert {name: places for name, places in modules.items() if len(places) > 1} == {}
