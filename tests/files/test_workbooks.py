"""What a workbook shows beyond its values: formats, merged headings, raised and hidden cells."""

import io
import re
import zipfile
from pathlib import Path

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from plants import EXAMPLE1
from workbooks import workbook

from formulation import InputError, load
from formulation.sweeps.changes import from_file

SUPERSCRIPT = InlineFont(vertAlign="superscript")


def read(content):
    return from_file(Path("cases.xlsx"), EXAMPLE1.table, EXAMPLE1, content=content)


def first_row(content):
    changes = read(content)
    assert not changes.unread
    return {symbol: values[0] for symbol, values in changes.values.items()}


def formatted(heading, value, style):
    return workbook(
        [[heading], [value]], lambda sheet: setattr(sheet["A2"], "number_format", style)
    )


@pytest.mark.parametrize(
    ("heading", "value", "style", "right"),
    [
        ("I_c", 3, '0"%"', 0.03),
        ("I_c", 3, r"0\%", 0.03),
        ("I_c", "3", '0" %"', 0.03),
        ("I_c", 3, '0.0 "% p.a."', 0.03),
        ("I_c", 0.03, '0.0% "p.a."', 0.03),
        ("I_c", 0.03, "[Blue]0.0%_);[Red](0.0%)", 0.03),
        ("I_c (%)", 12, "0.00_%", 0.12),
        ("I_c (%)", 12, "0.00*%", 0.12),
        ("I_c (%)", 12, '0"%"', 0.12),
        ("I_c (%)", 12, "0.00;0%", 0.12),
        ("I_c", 0.12, "0.00_%", 0.12),
        ("M", 0.25, '0.00 "years"', 0.25),
        ("M", 0.25, "# ?/?", 0.25),
        ("M", 0, '0 "days"', 0),
        ("S", 500, "[$€-407] #,##0.00", 500),
        ("S", 500, r'_("$"* #,##0.00_);_("$"* \(#,##0.00\);_("$"* "-"??_);_(@_)', 500),
        ("S", 500, "0.00E+00", 500),
        ("S", 5000, '#,##0,"k"', 5000),
        ("S", 5e6, '0.0,,"M"', 5e6),
    ],
)
def test_a_number_format_counts_as_the_unit_that_it_shows(heading, value, style, right):
    assert list(first_row(formatted(heading, value, style)).values()) == [right]


@pytest.mark.parametrize(
    ("heading", "value", "style", "message"),
    [
        ("M", 60, '0 "days"', "row 2: M: 60 has the unit 'days' in its number format.*60/365"),
        ("M", 60, r"0\ \d\a\y\s", "60/365"),
        ("M", 60, 'General" d"', "60/365"),
        ("M (years)", 60, '0" d"', "60/365"),
        ("M", 60, '[=1]0 "day";0 "days"', "60/365"),
        ("M", 60, '0"天"', "60/365"),
        ("D", 60, '#,##0" units/week"', r"60\*52"),
        ("D", 6000, '0,"k/month"', r"6000\*12"),
        ("I_c", 0.01, '0% "per month"', r"0.01\*12"),
        ("I_c", 0.5, '0.0"%"', "Write 0.5% or 50%"),
        ("I_c", 50, '0 "bp"', "not converted"),
        ("I_c", 50, "0‰", "not converted"),
        ("S", 5, '0"k"', "not converted"),
        ("S", 5, '"$"0.0"M"', "not converted"),
        ("S", 5, '0" MEUR"', "not converted"),
        ("S", 1.2, '0.0"x"', "not converted"),
    ],
)
def test_a_format_that_changes_the_meaning_is_refused(heading, value, style, message):
    with pytest.raises(InputError, match=message):
        read(formatted(heading, value, style))


def test_an_unknown_unit_in_a_format_gets_a_note():
    assert "must agree with M in lata" in read(formatted("M", 2, '0 "lata"')).notes[0]


def test_formats_in_the_data_of_a_plant():
    def plant(*styles):
        def edit(sheet):
            for cell, style in zip(sheet["B"], styles, strict=True):
                cell.number_format = style

        rows = [["P", 50], ["D", 20], ["S", 500], ["h1", 2], ["theta_f", 3]]
        Path("plant.xlsx").write_bytes(workbook(rows, edit))
        return load("plant.xlsx")

    daily = '0"/day"'
    assert plant("0", "0", "0 €", "0", '0"%"')["theta_f"] == 0.03
    assert plant(daily, daily, "0", daily, '0"% a day"')["P"] == 50
    with pytest.raises(InputError, match=r"row 2: D: .*20\*365"):
        plant("0", daily, "0", "0", "0")


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        ([[None, "Interest (%)"], ["scenario", "I_c", "I_e", "theta_f"]], ["B1:C1"]),
        ([["scenario", "I_c", "I_e", "theta_f"], [None, "%"]], ["B2:C2"]),
        (
            [["scenario", "Interest in %", None, "theta_f"], [None, "I_c", "I_e"]],
            ["A1:A2", "B1:C1", "D1:D2"],
        ),
    ],
)
def test_a_merged_heading_gives_its_unit_to_each_column_under_it(rows, merged):
    content = workbook([*rows, ["a", 12, 1, 2]], lambda sheet: list(map(sheet.merge_cells, merged)))
    assert first_row(content) == {"I_c": 0.12, "I_e": 0.01, "theta_f": 2}


def test_a_merged_heading_over_the_whole_table_leaves_a_cost_alone():
    rows = [["Interest (%)"], ["I_c", "I_e", "S"], [12, 1, 500]]
    content = workbook(rows, lambda sheet: sheet.merge_cells("A1:C1"))
    assert first_row(content) == {"I_c": 0.12, "I_e": 0.01, "S": 500}


def test_a_heading_that_is_merged_down_the_side():
    rows = [["Interest (%)", "I_c", 12], [None, "I_e", 1], ["Costs", "S", 500]]
    content = workbook(rows, lambda sheet: sheet.merge_cells("A1:A2"))
    assert first_row(content) == {"I_c": 0.12, "I_e": 0.01, "S": 500}


def test_a_merged_value_that_is_text_holds_for_each_column():
    content = workbook([["I_c", "I_e"], ["5%"]], lambda sheet: sheet.merge_cells("A2:B2"))
    assert first_row(content) == {"I_c": 0.05, "I_e": 0.05}


def with_shared_texts(content):
    """Move the texts of a workbook into a part of their own, where Excel keeps them."""
    texts, saved = [], io.BytesIO()
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"

    def shared(cell):
        texts.append(f"<si>{cell[1]}</si>")
        return f't="s"><v>{len(texts) - 1}</v>'

    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            xml = re.sub('t="inlineStr"><is>(.*?)</is>', shared, old.read(name).decode())
            part = f'<Override PartName="/xl/texts.xml" ContentType="{kind}"/><Override'
            new.writestr(name, xml.replace("<Override", part, 1))
        space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
        new.writestr("xl/texts.xml", f'<sst xmlns="{space}">{"".join(texts)}</sst>')
    assert texts
    return saved.getvalue()


@pytest.mark.parametrize("saved", [bytes, with_shared_texts])
def test_raised_digits_never_join_the_number(saved):
    for text in ("5*10", "500"):
        with pytest.raises(InputError, match=r"row 2: S: .* is ambiguous.*5\*10\^3"):
            read(saved(workbook([["S"], [CellRichText(text, TextBlock(SUPERSCRIPT, "3"))]])))
    with pytest.raises(InputError, match="not converted"):
        read(saved(workbook([[CellRichText("S (10", TextBlock(SUPERSCRIPT, "3"), " $)")], [5]])))

    name = CellRichText("h", TextBlock(InlineFont(vertAlign="subscript"), "1"))
    bold = CellRichText("2.", TextBlock(InlineFont(b=True), "5"))
    assert first_row(saved(workbook([[name, "S"], [bold, "5%"]]))) == {"h1": 2.5, "S": 0.05}


def test_hidden_rows_and_columns_are_read_with_a_note():
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.row_dimensions[9].hidden = True
        sheet.column_dimensions.group("B", "F", hidden=True)

    changes = read(workbook([["S", "A"], [1, 2], [3, 4]], hide))
    assert {s: list(values) for s, values in changes.values.items()} == {"S": [1, 3], "A": [2, 4]}
    rows, columns = changes.notes
    assert "hidden rows are read like any other: 3." in rows
    assert "hidden columns are read like any other: B." in columns

    Path("plant.xlsx").write_bytes(workbook([["P", 5], ["D", 2], ["S", 7], ["h1", 2]], hide))
    with pytest.warns(UserWarning, match="hidden"):
        assert load("plant.xlsx")["S"] == 7


def test_a_main_part_of_another_name():
    content = workbook([["S"], [7]], replace=[(r"workbook\.xml", "workbook2.xml")])
    assert "xl/workbook.xml" not in zipfile.ZipFile(io.BytesIO(content)).namelist()
    assert first_row(content) == {"S": 7}
