"""Scenario tables as people save them, and results as they are written."""

import csv
import io
import random
import re
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from workbooks import workbook

from formulation import InputError
from formulation.files.cells import numbers_in
from formulation.files.tables import check_output, to_csv, write_table
from formulation.inputs.values import number_for
from formulation.parameters import TABLE
from formulation.sweeps.changes import from_file

CLEAN = "scenario,p_c,lambda,D\n007,1.5,0.05,2000\nNA,,0.125,2500\ncafé,0,0.1,\n"
ROWS = [
    ["scenario", "p_c", "lambda", "D"],
    ["007", 1.5, 0.05, 2000],
    ["NA", None, 0.125, 2500],
    ["café", 0, 0.1, None],
]
AWKWARD = ["=1+1", "50%_&_up", "-25%", "@x", "'=y", "#N/A", 'a,"b"\nc', "[θ]\\^~--"]


def read(content):
    path = Path("cases à.csv")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return from_file(path, TABLE)


def as_rows(changes):
    assert not changes.unread
    columns = ([None if x != x else x for x in values] for values in changes.values.values())
    rows = zip(changes.labels_of(range(changes.count)), *columns, strict=True)
    return [["scenario", *changes.values], *map(list, rows)]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.strip(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ",").replace("2500", "2.500"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("2000", "2.000,00"),
        CLEAN.replace("2500", '"2,500"').replace("1.5", "$1.50"),
        CLEAN.replace("0.05", '"0,05"').replace("0.125", "12.5 %").replace("2000", "=4000/2"),
        "Scenarios\nPlant 2, 2024\n\n,,,\n" + CLEAN.replace("\n", "\n\n , ,\n"),
        "Carbon price,,,\n# made by hand\n" + CLEAN + "# the end\n",
        CLEAN.replace("scenario,p_c,lambda,D", " Scenario , PC ,λ,Demand rate").replace(",", ", "),
        pytest.param(CLEAN.replace("\n", "," * 2000 + "\n"), id="empty columns"),
        CLEAN.replace("0.1,\n", "0.1\n"),
        CLEAN.replace("scenario", ""),
        "".join(f"{i or ''},{line}" for i, line in enumerate(CLEAN.splitlines(True))),
        "".join(f",{line}" for line in CLEAN.splitlines(True)),
        re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    ],
)
def test_ways_to_type_a_table(text):
    assert as_rows(read(text)) == ROWS


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_ways_to_save_a_table(encoding, newline):
    assert as_rows(read(CLEAN.replace("\n", newline).encode(encoding))) == ROWS


@pytest.mark.parametrize(("label", "encoding"), [("база", "cp1251"), ("基准", "gbk")])
def test_labels_in_another_code_page_are_not_garbled(label, encoding):
    with pytest.raises(InputError, match="--encoding"):
        read(f"scenario,p_c\n{label},1\n".encode(encoding))


def test_one_column_with_decimal_commas():
    assert as_rows(read("p_c\n0,5\n2\n")) == [["scenario", "p_c"], ["1", 0.5], ["2", 2]]


def test_a_long_table_keeps_its_rows_and_lines():
    changes = read("S,s\n" + "".join(f"{i},{'x' if i == 11_000 else 1}\n" for i in range(12_000)))
    assert list(changes.values["S"]) == list(range(12_000))
    assert list(changes.unread) == [11_000]
    assert "line 11002: s: 'x' is not a number" in changes.unread[11_000]["s"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("scenario,thta_f\na,1", "line 1: .*Did you mean theta_f"),
        ("Title\n\nsenario,p_c\na,1", "line 3: .*Did you mean scenario"),
        ("p_c,carbon_price\n1,2", "p_c is given twice"),
        ("p_c,T\n1,2", "'T' is a decision"),
        ("p_c,demand_slope\n1,2", "--with pricing"),
        ("1,2\n3,4", "unknown parameter '1'"),
        ('D\n"2,500"', "line 2: D: '2,500' is ambiguous"),
        ("D;S\n2.500;1", "line 2: D: '2.500' is ambiguous"),
        ("D;S\n2,500;1", "line 2: D: '2,500' is ambiguous"),
        ('D,S\n1.125,"0,5"', "line 2: D: '1.125' is ambiguous"),
        ("D,S\n1,1\n2 500,1", "line 3: D: '2 500' is ambiguous"),
        ('scenario,D\n"a,1\nb,2\n', "line 2: a quoted cell never ends"),
        ("", "the table is empty"),
        ("p_c,D\n", "no rows under the header"),
        ("scenario\na\nb", "no column names a parameter"),
        pytest.param("D\tS\n" + "\t1" * 2000, "more than 1,000 columns", id="wide"),
        pytest.param("D" * 1_100_000, "a line is longer", id="long line"),
        (b"\x89PNG\0\0", "not a text file"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted workbook"),
        (b"PK\x03\x04 and no more", "not a sound xlsx workbook"),
    ],
)
def test_tables_that_are_refused(content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(content)
    assert "cases à.csv" in str(refusal.value)


def test_what_is_not_a_file():
    for path in (Path(), Path("absent.csv")):
        with pytest.raises(InputError, match="Give the path of a"):
            from_file(path, TABLE)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("nan,1", "not a number"),
        ("1e999,1", "too large"),
        ("1_0,1", "not a number"),
        ("2024-01-12,1", "is a date"),
        ("1/12/2024,1", "is a date"),
        ("55 days,1", "55/365"),
        ("0,5,1", "'1' is in a column with no name"),
    ],
)
def test_a_bad_cell_spoils_only_its_row(row, message):
    changes = read(f"M,S\n1,2\n{row}\n3,4")
    assert list(changes.unread) == [1]
    assert re.search(f"line 3: .*{message}", changes.unread[1]["M"])
    assert list(changes.values["M"][::2]) == [1, 3]


def test_cells_are_read_as_values_are_in_data_files():
    rng, readable = random.Random(0), 0
    for _ in range(3000):
        text = "".join(rng.choices("0011259..eE+- _%/", k=rng.randint(1, 6))).strip() or "1"
        (value,), errors = numbers_in([text])
        try:
            assert repr(float(value)) == repr(number_for(text))
            readable += 1
        except InputError as error:
            assert str(errors[0]) == str(error)
    assert 500 < readable < 2500


@pytest.mark.parametrize("clean", [CLEAN.encode(), workbook(ROWS)], ids=["csv", "xlsx"])
@pytest.mark.slow_after_first
def test_damaged_tables_give_scenarios_or_an_input_error(clean):
    rng, outcomes = random.Random(0), set()
    for _ in range(150):
        content = bytearray(clean)
        content[rng.randrange(len(content))] = rng.choice(b',;"\n\r\t\0\xff.%=e1 ')
        try:
            outcomes.add(read(bytes(content)).count > 0)
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {True, InputError}


def test_a_workbook_as_people_lay_it_out():
    def edit(sheet):
        sheet.move_range("A1:D4", rows=2, cols=1)
        sheet["B1"] = "Carbon price"
        sheet.merge_cells("B1:E1")
        sheet["B4"], sheet["B4"].number_format = 7, "000"
        sheet["D4"].number_format = "0%"
        sheet["E5"] = " 2500 "
        sheet["XFD9"].number_format = "0%"
        sheet.parent.create_sheet("notes", 0).append(["Made for the annual report"])

    assert as_rows(read(workbook(ROWS))) == as_rows(read(workbook(ROWS, edit=edit))) == ROWS
    assert (
        as_rows(read(workbook(ROWS, replace=[('dimension ref="A1:D4"', 'dimension ref="A1"')])))
        == ROWS
    )


def test_a_merged_cell_holds_for_each_of_its_rows():
    content = workbook(ROWS, edit=lambda sheet: sheet.merge_cells("B2:B3"))
    assert list(read(content).values["p_c"]) == [1.5, 1.5, 0]


def test_formulas_are_never_taken_for_empty_cells_or_zeros():
    rows = [["S", "A"], [3, "=A2*2"], [3, '=""'], [3, "=1/4"]]
    results = [
        (r"(A2\*2</f>)<v ?/?>(</v>)?", r"\1<v>6</v>"),
        ('<c r="B3"', '<c t="str" r="B3"'),
    ]
    computed = read(workbook(rows, replace=[*results, ('fullCalcOnLoad="1"', "")]))
    assert [row[2] for row in as_rows(computed)] == ["A", 6, None, 0.25]
    for never_computed in (workbook(rows), workbook(rows, replace=results)):
        assert "row 2: A: the formula '=A2*2' has no saved" in read(never_computed).unread[0]["A"]


def test_other_kinds_of_cell_are_not_numbers():
    assert len(read(workbook([["M"], [date(2024, 1, 12)], [True], ["#DIV/0!"], [1]])).unread) == 3


def test_two_sheets_with_tables():
    def add(title):
        return lambda sheet: setattr(sheet.parent.copy_worksheet(sheet), "title", title)

    with pytest.raises(InputError, match="'Sheet' and 'old' each have a table"):
        read(workbook(ROWS, edit=add("old")))
    assert as_rows(read(workbook(ROWS, edit=add("Scenarios")))) == ROWS


@pytest.mark.slow
def test_a_workbook_that_unpacks_too_far():
    with zipfile.ZipFile(
        content := io.BytesIO(workbook(ROWS)), "a", zipfile.ZIP_DEFLATED
    ) as archive:
        archive.writestr("padding", bytes(100_000_000))
    with pytest.raises(InputError, match="unpacks to more than 100,000,000 bytes"):
        read(content.getvalue())


@pytest.mark.parametrize("name", ["out.csv", "out.XLSX"])
def test_written_tables_read_back(name):
    values = np.random.default_rng(0).lognormal(0, 20, len(AWKWARD))
    write_table(pd.DataFrame({"scenario": AWKWARD, "S": values}), name)
    changes = from_file(Path(name), TABLE)
    assert changes.labels == AWKWARD
    # openpyxl writes 16 digits, one more than a spreadsheet keeps.
    np.testing.assert_allclose(changes.values["S"], values, rtol=0 if "csv" in name else 1e-15)


def test_text_stays_text():
    frame = pd.DataFrame({"=label": [*AWKWARD, "\x1b"], "x": -1.0})
    cells = [row[0] for row in csv.reader(io.StringIO(to_csv(frame)))]
    assert cells[:5] == ["'=label", "'=1+1", "50%_&_up", "-25%", "'@x"]
    write_table(frame, "out.xlsx")
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [
        (text, "s") for text in ["=label", *AWKWARD, "_x001B_"]
    ]
    assert sheet["B2"].value == -1


def test_latex():
    frame = pd.DataFrame(
        {
            "scenario": ["50%_&_up", "[θ]\\^~--", "<$#{}>"],
            "region": pd.array([1, None, 7], "Int64"),
            "q_m": [1592.7779, np.nan, -10.5],
            "x": [1.5e-9, 2.0, 0.0],
        }
    )
    write_table(frame, "out.tex")
    assert Path("out.tex").read_text().splitlines() == [
        r"\begin{tabular}{lrrr}",
        r"\toprule",
        r"scenario & region & q\_m & x \\",
        r"\midrule",
        r"50\%\_\&\_up & 1 & 1592.78 & $1.5 \times 10^{-9}$ \\",
        r"{[}\ensuremath{\theta}{]}\textbackslash{}\^{}\~{}-{}- &  &  & 2 \\",
        r"\textless{}\$\#\{\}\textgreater{} & 7 & $-10.50$ & 0 \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_outputs_that_are_refused():
    Path("in.csv").write_text(CLEAN)
    Path("link.csv").hardlink_to("in.csv")
    Path("folder.csv").mkdir()
    for name, message in {
        "out.json": "names no format",
        "folder.csv/../in.csv": "one of the inputs",
        "link.csv": "one of the inputs",
        "folder.csv": "not a file",
        "absent/out.csv": "cannot write",
        "in.csv/out.csv": "cannot write",
        "x" * 300 + ".csv": "cannot write",
        "out.xlsx": "takes 1,048,575 rows",
    }.items():
        with pytest.raises(InputError, match=message):
            check_output(Path(name), [Path("in.csv")], rows=2_000_000)
    assert {path.name for path in Path().iterdir()} == {"in.csv", "link.csv", "folder.csv"}


def test_a_failed_write_leaves_the_old_file(monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_table(pd.DataFrame({"x": [1]}), "out.csv")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("out.csv", "old")]
