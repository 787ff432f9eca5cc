"""`python -m cuckoo.bench`, as its users run it."""

import json
import signal
import subprocess
import sys

import pytest

from cuckoo.bench import keys, suite, timing
from cuckoo.bench.cli import main
from cuckoo.bench.report import WIDTH
from cuckoo.bench.summary import summary

COMMAND = [sys.executable, "-m", "cuckoo.bench"]

FAMILIES = """
import hashlib
from hashfamilies import HashFamily

def blake(data, seed):
    return int.from_bytes(hashlib.blake2b(data, digest_size=8, salt=seed.to_bytes(8)).digest())

class Constant(HashFamily):
    def __call__(self, word):
        return 7

def wordy(data, seed):
    return "seven"
"""


@pytest.fixture(autouse=True)
def quick_runs_in_an_empty_directory(monkeypatch, tmp_path):
    monkeypatch.setattr(suite, "WORDS", 2000)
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


def test_report_of_every_built_in_family(run, tmp_path):
    status, out, err = run("--size 2,000 --json out.json --plot out.png")
    assert status == 0
    assert max(map(len, out.splitlines())) <= WIDTH
    assert "latency of each insert" in err
    table, summary = out.split("Summary")
    assert "\n    " not in table, "a row was wrapped"
    figures = json.loads((tmp_path / "out.json").read_text())
    assert figures["keys"] == 2000
    assert figures["tables"] == ["dict", "tabulation", "mmh3", "xxhash", "paper"]
    assert table.count("Time an operation") == 1, "the families are not side by side"
    assert list(figures)[-2:] == ["bytes_per_key", "collection_ns"]
    assert list(figures["ns_per_operation"])[-1] == "lookup, equal copy"
    assert {"word count", "lookup, absent"} < figures["ns_per_operation"].keys()
    for group in "ns_per_operation", "latency_ns", "bytes_per_key", "collection_ns":
        for label, row in figures[group].items():
            assert list(row) == figures["tables"]
            assert label in table
            assert label in " ".join(summary.split())
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_summary_says_which_side_won(run, monkeypatch):
    def times(workload, contenders):
        cuckoo = {"lookup, absent": 25, "iterate items": 300}.get(workload.name, 101)
        return {"dict": 100, "mmh3": cuckoo}

    monkeypatch.setattr(suite, "time_workload", times)
    summary = run("--size 100 --family mmh3")[1].split("Summary")[1]
    assert "won: lookup, absent (4.00x)" in summary
    assert "lost to dict: iterate items (3.00x)" in summary
    assert "drew: insert from empty" in summary


def test_summary_names_a_family_only_where_it_differs():
    ratios = {
        "insert": {"a": 0.5, "b": 0.8, "c": 2.0},
        "lookup": {"a": 1.5, "b": 1.5, "c": 1.5},
        "iterate": {"a": 1.0, "b": 1.01, "c": 0.99},
    }
    assert list(summary(ratios, "abc")) == [
        "CuckooDict",
        "  won: insert (1.25x to 2.00x)",
        "  lost to dict: lookup (1.50x)",
        "  drew: iterate",
        "Except with c",
        "  lost to dict: insert (2.00x)",
    ]


def test_only_a_hopeless_family_leaves_nothing_to_sum_up(run):
    status, out, _ = run("--size 500 --family own_families:Constant")
    assert status == 0
    assert "own_families:Constant fell back" in out
    assert "won:" not in out


def test_keys_from_a_file(run, tmp_path):
    (tmp_path / "keys.txt").write_text("a\n\nb\na\nc\n", "utf-16")
    status, out, _ = run("--keys keys.txt --family xxhash --json out.json")
    assert status == 0
    assert out.startswith("3 keys: lines of keys.txt")
    assert json.loads((tmp_path / "out.json").read_text())["keys"] == 3


def test_own_function_as_a_family(run):
    status, out, _ = run("--size 10 --kind str --family own_families:blake")
    assert status == 0
    assert "CuckooDict with own_families:blake" in out


def test_hopeless_family_is_named_and_gets_no_figures(run):
    status, out, _ = run("--size 500 --family own_families:Constant --family mmh3")
    assert status == 0
    assert "own_families:Constant fell back" in out
    assert "CuckooDict with own_families" not in out
    assert "CuckooDict with mmh3" in out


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
        ("--family own_families:wordy", "must return an integer"),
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
        # A test run in the background would pass on its own deafness to SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 130
    assert rest.endswith("interrupted\n")
    assert "Traceback" not in rest
