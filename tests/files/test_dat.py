"""Data files as people type them: the clean result, or a message with the line and the fix."""

import codecs
import random
import re

import pyomo.environ as pyo
import pytest
from plants import EXAMPLE1, EXAMPLE1_FILE, ROOT, random_plant

from formulation import InputError, Parameters, load
from formulation.files.dat import dumps

TEXT = EXAMPLE1_FILE.read_text()


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "usine à gaz.DAT"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path)

    return read


def starting_with(lines, instead_of=("P", "D")):
    return lines + "\n" + re.sub(rf"(?m)^param ({'|'.join(instead_of)}) :=.*", "", TEXT)


@pytest.mark.parametrize(
    "lines",
    [
        "param P = 5000;param D:=2000;;",
        "data; let P := 5000; PARAM D := 2000;",
        "param: P D := 5000 2000;",
        "param\N{NO-BREAK SPACE}P\t:= 5000;# θ; param P := 1;\nparam D := 2000 /* é;\n */; // no",
        "param P :=\n 5000\n;\nparam demand_rate := 2000; param D := 2e3;",
    ],
)
def test_ways_to_write_a_statement(lines, read):
    assert read(starting_with(lines) + "end;") == EXAMPLE1


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_ways_to_save_a_file(encoding, newline, read):
    text = f"# café … €\n{TEXT.strip()}".replace("\n", newline)
    assert read(text.encode(encoding)) == EXAMPLE1


@pytest.mark.parametrize("share", ["alpha", "beta", "gamma"])
def test_a_share_left_out_is_the_remainder(share, read):
    assert read(starting_with("", [share]))[share] == pytest.approx(EXAMPLE1[share], rel=1e-15)


@pytest.mark.parametrize(
    ("lines", "instead_of", "message"),
    [
        ("param P := 5000\nparam D := 2000;", "P D", "line 1: missing `;`"),
        ("/*\n*/ param P := 1e4;\n\nparam P := 2e4;", "P", "line 4: P is given as 2e4.*line 2"),
        ("param thta_f := 1;", "theta_f", "line 1: .*Did you mean theta_f"),
        ("param T := 1;", "-", "line 1: 'T' is a decision"),
        ("param c := \N{MINUS SIGN}3;", "c", "line 1: c: .*at least 0, not -3"),
        ("param c := ;", "c", "line 1: c: the value is empty"),
        ("param lambda := 5;", "lambda", "line 1: lambda: .*below 1, not 5"),
        ("param gamma := 0.4;", "gamma", r"must be 1, but 0.2 \+ 0.3 \+ 0.4 = 0.9"),
        ("param N := 1;", "N", "line 1: .*M >= N, but M = 0.164.* N = 1"),
        ("param P := 2100;", "P", r"line 1.*\(1 - 0.05\) \* 2100 <= 2000"),
        ("param disposal_on_all_output := 0.5;", "disposal_on_all_output", "0 or 1"),
        ("param: P D := 10 000 2000;", "P D", "2 names but 3 values"),
        ("include other.dat;", "-", "line 1: `include` is not supported"),
        ("load x.db: P;", "-", "line 1: `load` is not supported"),
        ("set I := 1 2;", "-", "line 1: `set` is not supported"),
        ("param P := 5000\nend;", "P", "line 1: missing `;`"),
        ("end;", "-", "after `end;` are not supported"),
        ("P = 5000;", "P", "line 1: cannot read"),
        ("\n/* open", "-", "line 2: this comment never ends"),
        ("param c := x;\nparam k := -1;", "c k S A", "(?s)line 1: c.*line 2: k.*for S .*, A "),
        ("", "alpha beta", "no value for alpha .*, beta"),
    ],
)
def test_files_that_are_refused(lines, instead_of, message, read):
    with pytest.raises(InputError, match=message) as refusal:
        read(starting_with(lines, instead_of.split()))
    assert "usine à gaz.DAT" in str(refusal.value)


def test_a_file_cut_short_in_its_last_value(read):
    with pytest.raises(InputError, match="missing `;`"):
        read(starting_with("", ["omega"]) + "param omega := 50")


def test_what_is_not_a_data_file(read, tmp_path):
    with pytest.raises(InputError, match="not a text file"):
        read(b"PK\x03\x04\x00 and the rest of a workbook")
    with pytest.raises(InputError, match="larger than"):
        read(codecs.BOM_UTF8 + b" " * 1_000_000)
    for path in (tmp_path, tmp_path / "absent.dat"):
        with pytest.raises(InputError, match="Give the path of a data file"):
            load(path)


@pytest.mark.slow
def test_damaged_files_give_parameters_or_an_input_error(read):
    rng, outcomes = random.Random(0), set()
    for _ in range(400):
        text = list(TEXT)
        for _ in range(3):
            text[rng.randrange(len(text))] = rng.choice(";:=#/*()^%$,.-e19 \nθ²\x1b")
        try:
            outcomes.add(type(read("".join(text))))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {Parameters, InputError}


@pytest.mark.slow
def test_any_text_gives_parameters_or_an_input_error(read):
    words = ["param", "let", "end", "data", ":=", ":", ";", "\n", "#", "/*", "*/", "P", "λ", "s"]
    words += [*"()+-*/^%$,.e=", "0", "1", "9e9", "5000", "1e308", "\0", "\ufeff", "²", "٣", "\\"]
    rng, outcomes = random.Random(0), set()
    for _ in range(500):
        text = rng.choice(["", " "]).join(rng.choices(words, k=rng.randint(1, 8)))
        content = rng.choice([f"{text}\n{TEXT}", starting_with(f"param S := {text};", "S")])
        try:
            outcomes.add(type(read(rng.choice([content.encode(), rng.randbytes(40)]))))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {Parameters, InputError}


@pytest.mark.parametrize("seed", range(5))
def test_written_parameters_read_back_exactly(seed, read):
    p = random_plant(seed, decades=6)
    assert read(dumps(p)) == p


@pytest.mark.parametrize(
    "path",
    sorted(p for p in (ROOT / "data").glob("*.dat") if p.stem not in ("retailer", "worked_paper")),
    ids=lambda path: path.name,
)
def test_pyomo_reads_the_examples_alike(path):
    loaded = pyo.DataPortal(filename=str(path))
    portal = {name: loaded[name] for name in loaded.data()}
    assert all(isinstance(value, int | float) for value in portal.values())
    assert Parameters(portal) == load(path)
