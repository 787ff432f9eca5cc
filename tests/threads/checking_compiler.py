"""Stands in for the C compiler, to build for free-threaded CPython with the checks of checks.h.

    CC="python tests/threads/checking_compiler.py cc" python setup.py build_ext --inplace

It finds every use of a guarded field in Cython's output, so none can be left unchecked by mistake.
"""

import re
import subprocess
import sys
from pathlib import Path

TABLE_FIELDS = "index entries size insert_budget may_cycle had_non_str_keys hasher_or_annex"
PACKED_FIELDS = "keys_are values_are key_shape value_shape overwrites arena file codes"
CACHE_FIELDS = "marks weight small_weight small_count small_from writes era tally ghosts last_time"
# checks.h goes by the struct, so other structs may have fields of these names.
FIELDS = "|".join(f"{TABLE_FIELDS} {PACKED_FIELDS} {CACHE_FIELDS} rows".split())
USE = re.compile(rf"->(?=(?:__pyx_base\.)*(?:{FIELDS})\b)")
FUNCTION = re.compile(r"^static [^\n;]*?(__pyx_\w+)\([^\n]*\) \{\n.*?^\}\n", re.M | re.S)
# No other thread can have the object yet or any more, or the collector has stopped them all.
# It also calls the last three, whose other callers all use further fields.
EXEMPT = re.compile(
    r"__pyx_tp_|__cinit__|start_table|5Table_\d*__dealloc__|traverse_|visit_hashers"
    r"|_(has_annex|annex_of|hasher_of)$"
)
GUARDED = "Table CellTable PackedTable Packed PackedDict PackedSet PackedCounter CuckooDict"
GUARDED += " OrientedForest CacheTable"


def start_of_operand(text, stop):
    """Where the expression begins that a `->` at `stop` applies to."""
    start, depth = stop, 0
    while depth or text[start - 1] == "]" or (start == stop and text[start - 1] == ")"):
        start -= 1
        depth += (text[start] in ")]") - (text[start] in "([")
    while text[start - 1].isalnum() or text[start - 1] == "_":
        start -= 1
    for link in ("->", "."):
        if text.endswith(link, 0, start):
            return start_of_operand(text, start - len(link))
    return start


def with_checks(function):
    if EXEMPT.search(function[1]):
        return function[0]
    text, done = re.sub(r"/\*.*?\*/", "", function[0], flags=re.S), 0
    while use := USE.search(text, done):
        start, stop = start_of_operand(text, use.start()), use.start()
        text = f"{text[:start]}CHECKED({text[start:stop]}){text[stop:]}"
        done = use.end() + len("CHECKED()")
    return text


def rewrite(source):
    text = source.read_text("utf-8")
    classes = "|".join(GUARDED.split())
    structs = sorted(set(re.findall(rf"^struct (__pyx_obj_\w+_(?:{classes})) \{{", text, re.M)))
    header = [
        *(f"struct {name};" for name in structs),
        "#define GUARDED_STRUCTS " + "".join(f"struct {name} *: 1, " for name in structs),
        f'#include "{Path(__file__).resolve().with_name("checks.h")}"',
    ]
    start = text.index("/* #### Code section: module_code ### */")
    code = FUNCTION.sub(with_checks, text[start:])
    checked = source.with_suffix(".checked.c")
    checked.write_text("\n".join([text[:start], *header, code]), "utf-8")
    return str(checked)


if __name__ == "__main__":
    command = [rewrite(Path(each)) if each.endswith(".c") else each for each in sys.argv[1:]]
    sys.exit(subprocess.call(command))
