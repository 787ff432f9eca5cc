"""`python -m cuckoo.bench`, as its users run it."""

import json
import re
import signal
import subprocess
import sys
from statistics import geometric_mean
from types import SimpleNamespace

import pytest

from cuckoo.bench import cli, keys, suite, timing
from cuckoo.bench.cli import main
from cuckoo.bench.paired import Paired
from cuckoo.bench.report import WIDTH
from cuckoo.bench.summary import summary

COMMAND = [sys.executable, "-m", "cuckoo.bench"]

GROUPS = ["ns_per_operation", "latency_ns", "bytes_per_key", "collection_ns"]

FAMILIES = """
import hashlib
from hashfamilies import HashFamily

def blake(data, seed):
    return int.from_bytes(hashlib.blake2b(data, digest_size=8, salt=seed.to_bytes(8)).digest())

class Constant(HashFamily):
    def __call__(self, word):
        return 7

def returns_a_string(data, seed):
    return "seven"
"""


@pytest.fixture(autouse=True)
def quick_runs_in_an_empty_directory(monkeypatch, tmp_path, measure_memory_here):
    monkeypatch.setattr(suite, "measure_memory", measure_memory_here)
    monkeypatch.setattr(suite, "ROUNDS", 6)
    monkeypatch.setattr(suite, "WORDS", 1000)
    monkeypatch.setattr(timing, "MIN_REPEATED", 1000)
    monkeypatch.setattr(keys, "MIN_PROBES", 1000)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own_families.py").write_text(FAMILIES)
    monkeypatch.syspath_prepend(tmp_path)


@pytest.fixture
def run(capsys):
    def run(arguments):
        try:
            status = main(arguments.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_the_default_report(run, tmp_path, monkeypatch):
    monkeypatch.setattr(cli, "DEFAULT_SIZE", 1000)
    status, out, err = run("--json out.json --plot out.png")
    assert status == 0
    assert out.startswith("1,000 to 1,781 keys, at 6 sizes across one doubling")
    assert max(map(len, out.splitlines())) <= WIDTH
    assert "latency of each insert" in err
    table, summary = out.split("Summary")
    tables = ["dict", "tabulation", "mmh3", "xxhash", "paper", "fold"]
    headings = [line for line in table.splitlines() if line.startswith("| Time an operation")]
    columns = [re.findall(r"\w+", heading)[3:] for heading in headings]
    assert columns == [tables[:4], ["dict", *tables[4:], "packed"]]
    assert not any(map(str.isdigit, summary.replace("mmh3", "").replace("99th", "")))

    figures = json.loads((tmp_path / "out.json").read_text())
    first = ["keys", "kind", "words", "machine", "tables", "fell_back", *GROUPS]
    last = ["ratios", "every_operation", "optimised", "caveat"]
    assert list(figures) == [*first, "sizes", "packed", "control", *last]
    assert [each["keys"] for each in figures["every_operation"]] == [5, 100, 1781]
    for each in figures["every_operation"]:
        assert each["geometric_mean"] == pytest.approx(geometric_mean(each["ratios"].values()))
        assert f"x {max(each['ratios'], key=each['ratios'].get)} " in table
    assert figures["keys"] == figures["sizes"][-1] == 1781
    assert figures["tables"] == tables
    assert list(figures["ns_per_operation"])[-2:] == ["word count", "lookup, equal copy"]
    for group in GROUPS:
        for label, row in figures[group].items():
            assert list(row) == figures["tables"]
            assert f"\n| {label} " in table
    for label, row in figures["ns_per_operation"].items():
        for name, figure in ("mmh3", row["mmh3"]), ("packed", figures["packed"][label]):
            each = figures["ratios"][label][name]
            assert each["low"] <= each["ratio"] <= each["high"]
            assert each["ratio"] == pytest.approx(figure / row["dict"])
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_size_is_that_size_alone_and_a_control_is_on_request(run, tmp_path):
    status, out, _ = run("--size 2,000 --family mmh3 --control --json out.json")
    figures = json.loads((tmp_path / "out.json").read_text())
    assert (status, figures["keys"], figures["sizes"]) == (0, 2000, [2000])
    assert figures["tables"] == ["dict", "mmh3"]
    assert out.startswith("2,000 keys: random")
    assert "The control table, against dict" in out
    assert figures["ns_per_operation"].keys() < figures["control"].keys()


@pytest.mark.parametrize(
    ("build", "is_debian", "optimised"),
    [
        ({"CONFIG_ARGS": "'--with-lto' '--enable-optimizations'"}, False, True),
        ({"CONFIG_ARGS": "", "PY_CFLAGS_NODIST": "-O3 -fprofile-instr-use=a"}, False, True),
        ({"CONFIG_ARGS": "'--enable-shared'"}, False, False),
        ({"CONFIG_ARGS": "'--enable-optimizations'", "Py_DEBUG": 1}, False, False),
        ({"CONFIG_ARGS": "'--enable-shared'"}, True, None),
        ({}, False, None),
    ],
)
def test_the_report_says_whether_the_interpreter_is_optimised(
    run, tmp_path, monkeypatch, build, is_debian, optimised
):
    schemes = ["deb_system"] if is_debian else []
    described = SimpleNamespace(get_config_var=build.get, get_scheme_names=lambda: schemes)
    monkeypatch.setattr("cuckoo.bench.machine.sysconfig", described)
    _, out, _ = run("--size 20 --family fold --json out.json")
    header = " ".join(out.partition("\n\n")[0].split())
    figures = json.loads((tmp_path / "out.json").read_text())
    assert figures["optimised"] is optimised
    assert ("(optimised)" in header) == ("(optimised)" in figures["machine"]) == bool(optimised)
    assert ("flatter" in header) == ("flatter" in (figures["caveat"] or "")) == (not optimised)


def test_a_process_that_does_not_grow_gives_no_ratio(run, tmp_path, memory_without_growth):
    status, out, _ = run("--size 200 --family mmh3 --json out.json --plot out.png")
    assert status == 0
    assert "?" in out or memory_without_growth == "erratic"
    assert "NaN" not in (tmp_path / "out.json").read_text()


def test_the_summary_goes_by_the_spread_and_compares_families_with_the_first():
    def row(**middles):
        noise = {
            "a": [0.99, 1.01] * 3,
            "b": [1.02, 0.98] * 3,
            "c": [1] * 6,
            "noisy": [0.6, 1.9] * 3,
        }
        return Paired(
            {"dict": [1] * 6} | {name: [middles[name] * x for x in noise[name]] for name in middles}
        )

    rows = {
        "insert": row(a=0.5, b=0.52, c=2.0, noisy=1),
        "lookup": row(a=1.5, b=1.5, c=1.5, noisy=1.5),
        "iterate": row(a=1.04, b=1.08, c=0.9, noisy=0.8),
    }
    assert list(summary(rows, "abc", ["noisy"])) == [
        "CuckooDict with a, against dict, won: insert. It lost: lookup.",
        "With b, against a, it drew every row.",
        "With c, against a, it won: iterate. It lost: insert.",
        "The noisy table, against dict, drew every row.",
    ]


def test_keys_from_a_file(run, tmp_path):
    (tmp_path / "keys.txt").write_text("a\n\nb\na\nc\n", "utf-16")
    status, out, _ = run("--keys keys.txt --family xxhash --json out.json")
    assert status == 0
    assert out.startswith("3 keys: lines of keys.txt")
    assert json.loads((tmp_path / "out.json").read_text())["keys"] == 3


def test_own_function_as_a_family(run):
    status, out, _ = run("--size 20 --kind str --family own_families:blake")
    assert status == 0
    assert "CuckooDict with own_families:blake" in out


@pytest.mark.parametrize("others", ["", "--family mmh3"])
def test_a_family_that_falls_back_is_named_and_gets_no_figures(run, others):
    status, out, _ = run(f"--size 500 --family own_families:Constant {others}")
    assert status == 0
    assert "own_families:Constant fell back" in out
    assert re.findall(r"CuckooDict with ([\w:]+)", out) == others.split()[1:]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--size 0", "whole number"),
        ("--size many", "whole number"),
        ("--size 1_000_000_000_000_000", "not enough memory"),
        ("--kind float", "invalid choice"),
        ("--kind str --keys own_families.py", "not allowed with"),
        ("--encoding cp1252", "goes with --keys"),
        ("--keys missing.txt", "cannot read missing.txt"),
        ("--keys .", "cannot read ."),
        ("--family md5", "choose tabulation, mmh3, xxhash"),
        ("--family no_such_module:family", "No module named"),
        ("--family math:pi", "not a HashFamily"),
        ("--family own_families:returns_a_string", "must return an integer"),
        ("--json missing/out.json", "no directory missing"),
        ("--json .", "is a directory"),
        ("--keys own_families.py --json own_families.py", "is the file of keys"),
        ("--plot out.doc", ".png"),
    ],
)
def test_bad_input_gets_one_line_before_anything_is_measured(run, arguments, message):
    status, out, err = run(arguments)
    assert status != 0
    assert out == ""
    [line] = err.splitlines()
    assert line.startswith("error: ")
    assert message in line


def test_plot_without_matplotlib(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    message = "error: plotting needs matplotlib: pip install matplotlib\n"
    assert run("--plot out.png") == (1, "", message)


def test_help_has_examples(run):
    status, out, _ = run("--help")
    assert status == 0
    assert "python -m cuckoo.bench --keys words.txt" in out


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_exits_cleanly():
    with subprocess.Popen(
        [*COMMAND, "--size", "50000"],
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background ignores SIGINT, and the child would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 130
    assert rest.endswith("interrupted\n")
    assert "Traceback" not in rest
