"""Written tables keep their text in other programs, and a full disk gives one message."""

import codecs
import datetime as dt
import re
import shlex
import sys
import tempfile
import zipfile
from decimal import Decimal
from pathlib import Path
from unittest.mock import Mock
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from command import invoke, process
from plants import EXAMPLE1_FILE, ROOT

from formulation import InputError, export, load, write_table
from formulation.cli.output import shell_words
from formulation.files.tables.writing import arrays_to_csv
from formulation.sweeps import solving

LABELS = [
    *("run_x0041_b", "_x005F_", "_x0041_x0042_", "_x0041\x1b", "a\uffffb", "\ufffe", "\x00\x0b"),
    *("\ud800", " <a> & b ", "two\r\nlines", "現金", "=1+1", "#N/A"),
]
SWEEP = ("sweep", EXAMPLE1_FILE, "--solver=closed-form")


def as_excel_reads(path):
    """The texts of a workbook, decoded as ECMA-376 says of its type ST_Xstring."""
    strings = ElementTree.fromstring(zipfile.ZipFile(path).read("xl/sharedStrings.xml"))
    return [
        re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), item[0].text)
        for item in strings
    ]


def test_labels_in_a_workbook_are_as_typed():
    write_table(pd.DataFrame({"label": pd.Series(LABELS, dtype=object)}), "out.xlsx")
    assert as_excel_reads("out.xlsx") == ["label", *LABELS]
    assert pd.read_excel("out.xlsx").label[0] == "run_x0041_b"


def test_labels_in_a_workbook_come_back_as_typed():
    labels = ["run_x0041_b", "a\uffffb", "a\x1bb"]
    write_table(pd.DataFrame({"scenario": labels, "S": 1}), "in.xlsx")
    assert invoke(*SWEEP, "in.xlsx", "--output=out.csv").exit_code == 0
    assert list(pd.read_csv("out.csv").scenario) == labels


def test_each_kind_of_value_in_a_wide_workbook():
    noon = dt.datetime(2024, 4, 24, 12)
    given = [0.1 + 0.2, 7, True, None, np.inf, "", Decimal("1.5"), noon, noon.date(), *range(720)]
    read = [0.1 + 0.2, 7, True, None, None, None, 1.5, noon, noon.replace(hour=0), *range(720)]
    write_table(pd.DataFrame([given]), "out.xlsx")
    sheet = openpyxl.load_workbook("out.xlsx")["results"]
    assert [(type(c.value), c.value) for c in sheet[2]] == [(type(v), v) for v in read]
    assert sheet.freeze_panes == "A2"


@pytest.mark.parametrize(("label", "marked"), [("cash", False), ("現金", True)])
def test_a_csv_file_has_a_byte_order_mark_only_if_excel_needs_one(label, marked, monkeypatch):
    monkeypatch.setitem(solving._PACE, "closed-form", solving._Pace(1, 1, 1000))
    write_table(pd.DataFrame({"scenario": ["first", label], "S": 1}), "in.csv")
    assert invoke(*SWEEP, "in.csv", "--output=out.csv").exit_code == 0
    for path in (Path("in.csv"), Path("out.csv"), *Path("runs").glob("*/sweep.csv")):
        assert path.read_bytes().startswith(codecs.BOM_UTF8 * marked + b"scenario,S")
        assert list(pd.read_csv(path).scenario) == ["first", label]


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of a file with ulimit")
@pytest.mark.parametrize("name", ["out.xlsx", "out.csv", "out.tex"])
@pytest.mark.slow
def test_a_disk_that_fills_gives_one_message(name):
    Path(name).write_text("old")
    done = process(
        *("sh", "-c", 'ulimit -f 8; exec "$@"', "sh", sys.executable, "-m", "formulation"),
        *(*SWEEP, "--vary=S=1:500:300", "--no-save", "--output", name),
        check=False,
        PYTHONPATH=str(ROOT),
    )
    assert (done.returncode, "300 optimal" in done.stdout) == (2, True)
    assert done.stderr == f"Error: cannot write {name}: File too large. Choose another path.\n"
    assert {path.name: path.read_text() for path in Path().iterdir()} == {name: "old"}


def test_writing_needs_no_temporary_folder(monkeypatch):
    """It may be full. On Windows, `tempfile` also hangs in a folder where access is denied."""
    monkeypatch.delattr(tempfile, "_get_candidate_names")
    assert invoke(*SWEEP, "--vary=S=1:2:2", "--output=out.xlsx").exit_code == 0
    assert export(load(EXAMPLE1_FILE), "latex", "paper", regions=[1])[0].exists()


def test_a_full_temporary_folder_is_named(monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setitem(solving._PACE, "closed-form", solving._Pace(1, 1, 1000))
    monkeypatch.setattr(tempfile, "tempdir", str(Path.cwd()))
    monkeypatch.setattr("os.fsync", full)
    done = invoke(*SWEEP, "--vary=S=1:2:2", "--no-save")
    (message,) = done.stderr.splitlines()
    assert message.startswith(f"Error: cannot write {Path.cwd() / 'formulation.unfinished-'}")
    assert "No space left on device. Free some space, or set TMPDIR" in message
    assert (done.exit_code, list(Path().iterdir())) == (2, [])


def test_a_full_disk_is_not_called_a_bad_path(monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match=r"out\.xlsx: No space left on device\. Free some space"):
        write_table(pd.DataFrame({"x": [1]}), "out.xlsx")


def test_init_leaves_no_file_on_a_disk_that_fills(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", Mock(side_effect=[None, OSError(28, "No space left on device")]))
        assert invoke("init").exit_code == 2
    assert not list(Path().iterdir())
    assert invoke("init").exit_code == 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("--help >/dev/full", "Error: No space left on device. Check where the output goes.\n"),
        ("run missing.dat 2>/dev/full", ""),
    ],
)
@pytest.mark.slow_after_first
def test_help_and_errors_to_a_full_disk(command, message):
    shell = ("sh", "-c", f'"$0" -m formulation {command}', sys.executable)
    done = process(*shell, check=False, PYTHONPATH=str(ROOT), PYTHONUNBUFFERED="")
    assert (done.returncode, done.stderr) == (2, message)


@pytest.mark.skipif(sys.platform == "win32", reason="needs sh")
@pytest.mark.slow
def test_a_saved_sweep_is_finished_even_if_nobody_reads_its_report():
    done = process(
        *("sh", "-c", '"$@" | true', "sh", sys.executable, "-m", "formulation"),
        *(*SWEEP, "--vary=S=1:500:10001", "--no-save", "--output=out.csv"),
        PYTHONPATH=str(ROOT),
    )
    assert (done.stderr, [path.name for path in Path().iterdir()]) == ("", ["out.csv"])


def test_a_command_is_quoted_for_every_shell(monkeypatch):
    common = ["--vary=M=30/365:1:3", "my model.py", "S=*1.2", "θ=5%", "it's", ""]
    assert shell_words(common) == '--vary=M=30/365:1:3 "my model.py" "S=*1.2" "θ=5%" "it\'s" ""'
    monkeypatch.setattr(sys, "platform", "linux")
    rare = ["$HOME", 'a"b', "back\\slash"]
    assert shell_words(rare) == shlex.join(rare)
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_words(["my study\\plant.dat"]) == '"my study\\plant.dat"'


def test_arrays_are_written_with_every_digit_and_with_gaps_left_empty():
    columns = {
        "=label": np.array(["=1+1", 'a "b",\nc'], dtype=object),
        "x": np.array([0.1 + 0.2, np.nan]),
        "n": np.ma.masked_equal([0, 3], 0),
        "proved": np.array([True, False]),
    }
    assert arrays_to_csv(columns) == (
        b'\'=label,x,n,proved\n\'=1+1,0.30000000000000004,,True\n"a ""b"",\nc",,3,False\n'
    )
