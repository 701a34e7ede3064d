"""Scenario tables with units, notes, totals and other things that are not scenarios."""

import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from command import invoke
from plants import EXAMPLE1, EXAMPLE1_FILE

from formulation import InputError, grid, sweep
from formulation.schema import Domain, Parameter
from formulation.sweeps.changes import from_file

CLEAN = {"low": {"p_c": 0.5, "M": 0.25}, "high": {"p_c": 2, "M": 0.5}}
ROWS = "low,0.5,0.25\nhigh,2,0.5\n"


def changes_of(text):
    Path("cases.csv").write_text(text.replace(" / ", "\n"), "utf-8")
    return from_file(Path("cases.csv"), EXAMPLE1.table, EXAMPLE1)


def scenarios(changes):
    assert not changes.unread
    return {
        label: {s: values[row] for s, values in changes.values.items() if values[row] >= 0}
        for row, label in enumerate(changes.labels_of(range(changes.count)))
    }


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"scenario,p_c,M\n{ROWS}Total,2.5,0.75", "line 4: 'Total, 2.5, 0.75' is left out"),
        (f"scenario,p_c,M\n{ROWS}合計,2.5,0.75", "line 4: .* is left out"),
        (f"scenario,p_c,M\n{ROWS}Source: our survey", "line 4: 'Source: our survey' is left"),
        (f"scenario,p_c,M\n{ROWS}Source: Lu et al., 2024", "line 4: 'Source: Lu"),
        (f"scenario,p_c,M\n{ROWS}* prices of last May,,", "line 4: .* is left out"),
        (f"scenario,p_c,M\n{ROWS}\nPrepared by the planners", "line 5: 'Prepared by"),
        (f"scenario,p_c,M\n{ROWS}Source,our survey", "line 4: 'Source, our survey' is left"),
        (f"```csv\nscenario,p_c,M\n{ROWS}```", "line 5: '```' is left out"),
        ("|scenario|p_c|M| / |:--|--:|---| / |low|0.5|0.25| / |high|2|0.5|", "^$"),
        ("scenario,p_c,M / low,0.5,0.25 / scenario,p_c,M / high,2,0.5", "line 3: .* left out"),
        (f"All periods are in days.\nscenario,p_c,M\n{ROWS}", "line 1: 'All periods are in days"),
        (f"S,600\nscenario,p_c,M\n{ROWS}", "line 1: 'S, 600' is left out"),
        ('scenario,p_c,notes,M / low,0.5,"cheap, 2 firms",0.25 / high,2,,0.5', "notes.*'notes'"),
        ("scenario,p_c,M,Who asked / low,0.5,0.25,sales / high,2,0.5,", "'Who asked'"),
        ("No.,Name,p_c,M / 1,low,0.5,0.25 / 2,high,2,0.5", "'Name' gives the labels.*'No.'"),
        (f"方案,p_c,M\n{ROWS}", "'方案' gives the labels"),
        (f"scenario,p_c ($/kg),M (years)\n{ROWS}", "must agree with M in years"),
        (f"scenario,p_c,M\n,$/kg,year\n{ROWS}", "must agree with M in year"),
        (f"scenario,p_c,M\nunit,zł,lata\n{ROWS}", "must agree with M in lata"),
        (f'scenario,"Carbon price, p_c",Credit period (M)\n{ROWS}', "^$"),
        (f"scenario,$p_{{c}}$,\\(M\\)\n{ROWS}", "^$"),
        ("scenario,p_c,M (days) / low,0.5,91.25/365 / high,2,182.5/365", "M in days"),
        ("scenario,p_c,M / low,*0.5,0.25 / high,x2,\uff10\uff0e\uff15", "^$"),
        ("scenario;p_c;M / low;*0,5;0,25 / high;2;0,5", "^$"),
        (f"scenario,p_c,M\n{ROWS}".replace(",", "\uff0c"), "^$"),
        (f"scenario,p_c,M\n,zł,lata\n{ROWS}", "line 2: 'zł, lata' is left out"),
        (f"scenario,p_c,M\n,-,-\n{ROWS}", "line 2: '-, -' is left out"),
        ("S.No,scenario,p_c,M / 1,low,0.5,0.25 / 2,high,2,0.5", "'S.No'"),
        ("Sr. No.,Case ID,p_c,M / 1,low,0.5 €,0.25 / 2,high,£2,0.5", "'Case ID' gives the labels"),
        (f"scenario,Carbon price,Supplier credit period\n,p_c,M\n{ROWS}", "^$"),
        (f",Periods (years),\nscenario,p_c,M\n{ROWS}", "years"),
        ("parameter,low,high / p_c,0.5,2 / M,0.25,0.5", "down the side"),
        ("low,high,parameter / 0.5,2,p_c / 0.25,0.5,M", "down the side"),
        (",low,high,Total / p_c,0.5,2,2.5 / M,0.25,0.5,0.75", "left out.*'Total'"),
        ("scenario,low,high / p_c,0.5,2 / M,0.25,0.5", "down the side"),
        (";low;high / p_c;0,5;2 / M;0,25;0,5 / Source: ours", "'Source: ours'.*down the side"),
        (
            "Table 2 / symbol,meaning,unit,low,high / Carbon / p_c,carbon price,$/kg,0.5,2"
            " / M,credit,years,0.25,0.5 / notes,,,cheap,dear",
            "'Carbon' is left out.*'meaning', 'unit'.*'notes'.*M in years",
        ),
    ],
)
def test_what_is_no_scenario_is_left_out_and_named(text, note):
    changes = changes_of(text)
    assert scenarios(changes) == CLEAN
    assert re.search(note, " ".join(changes.notes))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("scenario,p_c / A,1 / B,2 / C,3", {"A": {"p_c": 1}, "B": {"p_c": 2}, "C": {"p_c": 3}}),
        ("scenario,S,D / S,1, / D,,2", {"S": {"S": 1}, "D": {"D": 2}}),
        (",A,B,C / p_c,1,2,3", {"A": {"p_c": 1}, "B": {"p_c": 2}, "C": {"p_c": 3}}),
        ("parameter,2030,2040 / p_c,1,2", {"2030": {"p_c": 1}, "2040": {"p_c": 2}}),
        ("parameter,base,dear / p_c,,2 / S,,3", {"base": {}, "dear": {"p_c": 2, "S": 3}}),
        ("scenario,p_c / as it is now / average,2", {"as it is now": {}, "average": {"p_c": 2}}),
        ("scenario,p_c,notes / Reference,,today /  / A,,same", {"Reference": {}, "A": {}}),
        ("scenario,c_m / Source: local,6", {"Source: local": {"c_m": 6}}),
        ("Year,p_c / 2030,1 / 2040,2", {"2030": {"p_c": 1}, "2040": {"p_c": 2}}),
        ("Year,2030,2040 / p_c,1,2", {"2030": {"p_c": 1}, "2040": {"p_c": 2}}),
        *(
            (f'"{heading}" / 7', {"1": {symbol: 7}})
            for symbol, headings in {
                "D": [
                    "Demand rate (D)",
                    "Demand rate, D",
                    "Demand rate \u2013 D",
                    "Demand rate [$D$]",
                ],
                "k": [
                    "Disposal unit cost (k)",
                    "Disposal unit cost k",
                    "Disposal unit cost (k, $)",
                ],
            }.items()
            for heading in headings
        ),
        ("Demand rate,Setup cost / D,S / 7,8", {"1": {"D": 7, "S": 8}}),
        (",Demand rate (D) / scenario,D / a,7", {"a": {"D": 7}}),
        (
            ",Interest (%),, / scenario,I_c,I_e,S / a,12,1%,5",
            {"a": {"I_c": 0.12, "I_e": 0.01, "S": 5}},
        ),
        ("parameter,low (%),high (%) / I_c,8,12", {"high (%)": {"I_c": 0.12}}),
        ("parameter,Value (%),most / I_c,8,12", {"Value (%)": {"I_c": 0.08}}),
        ("parameter,weekly,daily / M,1,2", {"weekly": {"M": 1}, "daily": {"M": 2}}),
        ("lambda (%),I_c / ,% p.a. / 10,4 / 5%,0", {"1": {"lambda": 0.1, "I_c": 0.04}}),
    ],
)
def test_what_only_looks_like_something_else(text, expected):
    assert expected.items() <= scenarios(changes_of(text)).items()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,S / up,+20%", r"line 2: S: '\+20%' is ambiguous. Write \*1.2 "),
        ("scenario,S / down,\u221220 %", r"line 2: S: .* is ambiguous. Write \*0.8 "),
        ("scenario,M / ,days / long,90", "line 3: M: .*write 90/365"),
        ("scenario,M / unit,d / long,90", "write 90/365"),
        (",days / scenario,M / long,90", "write 90/365"),
        ("(days) / M / 90", "write 90/365"),
        (",credit in days / scenario,M / long,90", "write 90/365"),
        ("scenario,M / ,credit period / ,days / long,90", "write 90/365"),
        ("parameter,long,longer / ,days,days / M,90,120", "line 3: M: .*write 90/365"),
        ("scenario,M / long,90 / ,days", "line 3: a row of units"),
        ("scenario,M,unit / long,90,days", "'unit' does not say which parameter"),
        *(
            (f'scenario,"{heading}" / long,90', "write 90/365")
            for heading in (
                "M (days)",
                "M [d]",
                "M, days",
                "M in days",
                "M_days",
                "M\uff08天\uff09",
            )
        ),
        ("scenario,D (units/month) / busy,200", r"write 200\*12"),
        ("parameter,unit,long,longer / M,weeks,8,12", "line 2: M: .*write 8/52"),
        (",Interest (%), / scenario,I_c,I_e / a,12,1", r"line 1: .* of I_e.*`I_e \(%\)`"),
        ("Interest in %, / I_c,I_e / 12,0.5", "line 1: .* the unit of I_e"),
        ("scenario,Interest %, / ,I_c,I_e / a,12,1", "line 1: .* the unit of I_e"),
        ("scenario,I_c,I_e / ,%, / a,12,1", "line 2: .* the unit of I_e"),
        (",Periods (days), / scenario,M,N / a,60/365,30", "line 1: .* the unit of N"),
        ("scenario,Demand rate (d) / a,5", r"write 5\*365"),
        ("scenario,Demand rate/D / a,5", r"write 5\*365"),
        ("scenario,theta_f (d⁻¹) / a,5", r"write 5\*365"),
        ("scenario,k (k) / a,5", "not converted"),
        ("scenario,Setup cost (k) / a,5", "not converted"),
        ("scenario,S (10³ $) / a,5", "not converted"),
        ("scenario,S / ,10⁶ € / a,5", "not converted|ambiguous"),
        ("scenario,S / a,500\u2013400", "line 2: S: .* is ambiguous"),
        ("S,Period / 1,2", "unknown parameter 'Period'"),
        (",Interest (%), / parameter,a,b / I_c,8,12", "line 1: .* the unit of I_c"),
        ("scenario,S (k$) / a,0.6", "not converted"),
        ("scenario,D ('000) / a,2", "not converted"),
        ("scenario,S (% change) / a,20", "not converted"),
        ("scenario,lambda (%) / a,0.05", "Write 0.05% or 5%"),
        ("scenario,p_c / low,0.5 /  / scenario,S / cheap,100", "line 4: .*two tables"),
        ("scenario,p_c / low,0.5 / case,S,D / cheap,100,2", "line 3: .*two tables"),
        ("scenario,p_c / low,*2 / scenario,S,D / cheap,100,2", "line 3: .*two tables"),
        ("scenario,p_c / low,0.5 / scenario,Ss / cheap,100", "line 3: .*two tables"),
        ("scenario,p_c / low,0.5 /  / plan,setup / cheap,100", "line 4: .*two tables"),
        ("scenario,parameter,value / a,S,600 / b,D,2500", "Give each parameter a column"),
        ("parameter,value,parameter,value / S,600,D,2500", "side by side"),
        ("scenario,M / label,working days / long,90", "write 90/365"),
        ("p_c / 0.5 /  / S / 100", "line 4: .*two tables"),
        (",low,high / p_c,0.5,2 / parameter,a,b / S,1,2", "line 3: .*two tables"),
        (",low,high / p_c,0.5,2 /  / ,cheap,dear / S,1,2", "line 4: .*two tables"),
        ("scenario,p_c,thetaff,notes / a,1,0.1,x", "Did you mean theta_f"),
        ("scenario,p_c,thetaff / a,1,", "Did you mean theta_f"),
        ("scenario,p_c,capacity / a,1,600", "unknown parameter 'capacity'"),
        ("scenario,Budget (M) / a,1", "unknown parameter"),
        ("scenario,Setup cost (A) / a,1", "unknown parameter"),
        ("parameter,low,high / thta_f,1,2 / p_c,0.5,2", "line 2: .*Did you mean theta_f"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        changes_of(text)


def test_a_number_that_spills_into_the_notes_spoils_its_row():
    changes = changes_of("scenario,p_c,notes / a,0,5 / b,2,dear")
    assert list(changes.unread) == [0]
    assert "0,5 may be one number" in changes.unread[0]["p_c"]


def test_percent_cells_of_a_workbook():
    def changes(heading, value, style):
        book = openpyxl.Workbook()
        book.active.append([heading])
        book.active.append([value])
        book.active["A2"].number_format = style
        book.save("cases.xlsx")
        return from_file(Path("cases.xlsx"), EXAMPLE1.table, EXAMPLE1)

    assert changes("lambda (%)", 0.1, "0%").values["lambda"] == [0.1]
    assert changes("lambda (%)", 10, '0"%"').values["lambda"] == [0.1]
    assert "S = 20% is read as a number" in changes("S", 0.2, "0%").notes[0]
    for value, style in ((0.2, "+0%;-0%"), (-0.2, "0%")):
        with pytest.raises(InputError, match="ambiguous"):
            changes("S", value, style)


def test_a_multiple_scales_the_base_value_wherever_a_value_is_changed():
    right = pytest.approx(18_188.98, abs=0.005)  # S = 600, by an independent quadrature
    Path("cases.csv").write_text("S\n*1.2\n")
    for scenarios in ("cases.csv", pd.DataFrame({"S": ["*1.2"]})):
        assert sweep(EXAMPLE1, scenarios, solver="closed-form").profit[0] == right
    assert EXAMPLE1.replace(S="*1.2")["S"] == 600

    quick = (EXAMPLE1_FILE, "--solver", "closed-form", "--no-save")
    assert "18,189" in invoke("run", *quick, "--set", "S=*1.2").stdout
    invoke("sweep", *quick, "--vary", "S=*0.8:*1.2:3", "--output", "rows.csv")
    assert list(pd.read_csv("rows.csv").S) == [400, 500, 600]
    for arguments in (
        ("run", *quick, "--set", "S=+20%"),
        ("run", EXAMPLE1_FILE, "--free", "S=0:+20%"),
        ("sweep", *quick, "--vary", "S=-20%:+20%:3"),
    ):
        refusal = invoke(*arguments)
        assert (refusal.exit_code, "ambiguous" in refusal.stderr) == (2, True)
    with pytest.raises(InputError, match="scales a base value, and there is none"):
        grid({"S": ["*1.2"]})


def test_a_parameter_that_may_be_negative_takes_a_signed_percentage():
    Path("cases.csv").write_text("growth\n-5%\n+5%\n")
    growth = Parameter("growth", "growth", "1/time", Domain.REAL)
    assert list(from_file(Path("cases.csv"), [growth]).values["growth"]) == [-0.05, 0.05]


@pytest.mark.parametrize("name", ["rows.csv", "rows.xlsx"])
def test_a_sweeps_own_output_is_a_table_of_scenarios(name):
    Path("cases.csv").write_text("scenario,alpha,S,notes\n=a,0.6,,x\nb,,*2,\nc,,oops,\n")
    quick = ("--solver", "closed-form", "--no-save", "--output")
    first = invoke("sweep", EXAMPLE1_FILE, "cases.csv", *quick, name)
    assert "Left out, as notes and not parameters: 'notes'." in first.stdout
    again = invoke("sweep", EXAMPLE1_FILE, name, *quick, "again.csv")
    assert "Left out, as the results of an earlier sweep: status, region" in again.stdout

    with pytest.warns(UserWarning, match="Left out"):
        rows = sweep(EXAMPLE1, "cases.csv", solver="closed-form")
        results = [pd.read_csv("again.csv"), sweep(EXAMPLE1, rows, solver="closed-form")]
    for result in results:
        assert list(result.status) == ["optimal", "optimal", "invalid"]
        assert list(result.profit[:2]) == pytest.approx(list(rows.profit[:2]), rel=1e-12)


def test_a_decision_in_a_sweeps_output_is_not_taken_for_an_input():
    changes = changes_of(
        "scenario,p_c,status,region,case,t1,T,q_m,emissions,profit,s,iterations,message,D"
        " / a,2,optimal,1,t1 >= M,0.3,0.7,1500,3800,18000,41.5,9,,2500"
    )
    assert scenarios(changes) == {"a": {"p_c": 2, "D": 2500}}
