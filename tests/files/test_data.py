"""A plant's parameters in a table, in JSON or TOML, or in what a run has saved."""

import json
import random
import warnings
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from command import invoke
from plants import EXAMPLE1, EXAMPLE1_FILE, ROOT

from formulation import InputError, Parameters, load

PLANT = Parameters({"P": 5000, "D": 2000, "S": 500, "h1": 2.5, "theta_f": 0.05})
PAIRS = "P,5000 / D,2000 / S,500 / h1,2.5 / theta_f,0.05"
RELEASE = ROOT / "tests" / "data" / "release_0_1"


def read(name, text):
    Path(name).write_text(text.replace(" / ", "\n"), "utf-8")
    return load(name)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", PAIRS),
        ("a.CSV", f"Our plant /  / name,value / {PAIRS}"),
        ("a.csv", f",0 / {PAIRS}"),
        ("a.txt", f"參數,數值 / {PAIRS}".replace(",", "\t")),
        ("a.csv", PAIRS.replace(",", ";").replace(".", ",")),
        ("a.csv", "P,D,S,h1,theta_f / 5000,2000,500,2.5,5%"),
        ("a.csv", "scenario,P,D,S,h1,θ_f / ours,5000,2000,500,5/2,0.05"),
        (
            "a.csv",
            'No.,Meaning,Symbol,Value,Unit / 1,a,$P$,"5,000",units/year / 2,b,$D$,2000,units/yr'
            " / 3,setup,$S$,$500,$ / 4,held,$h_{1}$,2.5,$/unit/year / 5,decay,\\theta_f,5,% p.a.",
        ),
        (
            "a.csv",
            "P,rate,5000,units/day / D,daily demand,2000, / S,a weekly setup,500,"
            " / h1,holding,2.5,$/unit/day / theta_f,decay,0.05,1/day",
        ),
        ("a.md", "|name|value| / |---|---| / |" + PAIRS.replace(",", "|").replace(" / ", "| / |")),
        ("a.json", '{"P": 5000, "D": 2e3, "setup_cost": 500, "h1": "5/2", "θ_f": 0.05}'),
        ("a.txt", '{"parameters": {"P": 5000, "D": 2e3, "S": 500, "h1": 2.5, "theta_f": "5%"}}'),
        ("a.json", json.dumps([PLANT.stated])),
        ("a.json", json.dumps([{"name": k, "value": v} for k, v in PLANT.stated.items()])),
        ("a.json", json.dumps({k: {"value": v, "note": "x"} for k, v in PLANT.stated.items()})),
        ("a.toml", 'P = 5_000 / D = 2e3 / S = 500 / [stock] / h1 = 2.5 # held / "θ_f" = "5%"'),
        ("a.toml", "```toml / " + PAIRS.replace(",", "\xa0= ") + " / [carbon] / ```"),
        ("a.txt", "# ours / " + PAIRS.replace(",", " = ")),
        ("a.dat", "P := 5000; D=2000; // sold / Setup cost (S) = 500 € / h1\t= 2,5 / θ_f = 5%"),
        ("a.txt", f"Plant: ours / {PAIRS}".replace(",", "\t")),
        ("a.m", "% a; b / P = 5000; % made / D = 2000; S = 500; h1 = 2.5; theta_f = 5%;"),
        ("a.txt", "# a; b; c; d; e; f / /* g / h */ / " + PAIRS.replace(",", "=")),
        ("a.yaml", PAIRS.replace(",", ": ")),
        ("a.csv", PAIRS.replace(",", ",=")),
        ("a.csv", PAIRS.replace("D", "Demand rate (D)").replace(",500 ", ",£500 ")),
        ("a.csv", PAIRS.replace("2000", "2000,Demand rate (D)")),
        ("a.csv", "P,D,S,h1,theta_f / 5000,2\xd710³,500,2.5,5%"),
        ("a.csv", "param: P D S h1 theta_f := 5000 2000 500 2.5 0.05;"),
        (
            "a.dat",
            "param P := \uff15\uff10\uff10\uff10\uff1b param D \uff1a\uff1d 2000; param $S$ := 500;"
            " param h_{1} := 2.5; param \\theta_{f} := 5\uff05;",
        ),
    ],
)
@pytest.mark.filterwarnings("error")
def test_ways_to_keep_a_plant(name, text):
    assert read(name, text).stated == PLANT.stated


@pytest.mark.parametrize(
    ("name", "text", "note"),
    [
        ("a.csv", f"{PAIRS} / Source: our survey", "line 6: 'Source: our survey' is left out"),
        ("a.csv", f"Production / {PAIRS}".replace("h1", "Stock, / h1"), "'Stock' is left out"),
        ("a.csv", PAIRS.replace("P", "P (units/year)"), "must agree with P in units/year"),
        ("a.csv", f"name,value,least / {PAIRS},0.01", "Only the column 'value'"),
        ("a.json", json.dumps({"name": "ours", **PLANT.stated}), "not parameters: 'name'"),
    ],
)
def test_what_is_left_out_is_named(name, text, note):
    with pytest.warns(UserWarning, match=note):
        assert read(name, text) == PLANT
    assert note in invoke("run", name, "--solver", "closed-form", "--no-save").stderr


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", PAIRS.replace("theta_f", "thta_f"), "line 5: .*Did you mean theta_f"),
        ("a.csv", PAIRS.replace("P", "prodution_rate"), "line 1: .*Did you mean P"),
        ("a.csv", f"{PAIRS} / S,600", "line 6: S is given twice, once at a.csv, line 3"),
        ("a.csv", PAIRS.replace("500 ", " "), "line 3: S: the value is empty"),
        ("a.csv", PAIRS.replace("5000", "inf"), "line 1: P: .*For an EOQ"),
        ("a.csv", PAIRS.replace("2000", "-1").replace("2.5", "x"), "(?s)line 2: D.*line 4: h1"),
        ("a.csv", "P,5000 / D,2000 / S,500", "no value for h1"),
        ("a.csv", f"{PAIRS} / M,60 days", "line 6: M: .*60/365"),
        ("a.csv", f"name,value,unit / {PAIRS} / M,60,days", "line 7: M: .*60/365"),
        ("a.csv", f"{PAIRS} / M,60,credit period in days", "line 6: M: .*60/365"),
        ("a.csv", f"name,value / {PAIRS}".replace("2.5", "2,5"), "line 5: 2,5 may be one number"),
        ("a.csv", f"name,value,unit / {PAIRS}".replace("5000", "5,000"), "line 2: 5,000 may be"),
        ("a.csv", PAIRS.replace("2.5", "2,5"), "several plants"),
        ("a.csv", "P;5.000 / D;2000 / S;500 / h1;2", "line 1: P: '5.000' is ambiguous"),
        ("a.csv", "P,D,S,h1 / 5,2,5,2 / 6,2,5,2", "several plants.*formulation sweep"),
        ("a.csv", "P,D,S,h1 / 5000,2000,500,2,5", "line 2: '5' is in a column with no name"),
        ("a.csv", "P,D,S,h1", "no values under the header"),
        ("a.json", '{"P": 5, / "P": 6}', "line 2: P is given as 6, and as 5 at a.json, line 1"),
        ("a.json", '{"P": true, / "D": NaN, / "S": null}', "(?s)1: P: .*2: D: .*3: S: .*empty"),
        ("a.json", '{"P": 5000, / "M": 60/365}', "line 2: not valid JSON"),
        ("a.json", '{"M": {"value": 60, "unit": "days"}}', "line 1: M: .*60/365"),
        ("a.json", '{"P": [1, 2]}', "P has a list"),
        ("a.toml", "P = 5000 / [periods_in_days] / M = 60", "line 3: M: .*60/365"),
        ("a.xml", "<P>5000</P>", "must end in .csv"),
        ("a.txt", "P = 5000 / D = 2000 / [days] / M = 60", r"line 3: cannot read '\[days\]'"),
        ("a.txt", "P = 5000 / D = 2000 / M = 60 days", "line 3: M: .*60/365"),
        ("a.txt", "P = 5000 / D = 2000 / M (days) = 60", "line 3: .*60/365"),
        ("a.txt", "P = 5000 / M = 60//365", "line 2: `//` could divide"),
        ("a.txt", "P = 5000, D = 2000", "line 1: P: .*not a number"),
        ("a.csv", f"{PAIRS} / Interest (%), / I_e,1", r"line 6: 'Interest \(%\)' may .* I_e"),
        ("a.csv", f"Rates (%) / theta_m,1 / {PAIRS}", "line 1: .* the unit of theta_m"),
        ("a.csv", "Plant,P,5000 / Interest (%),I_c,12 / ,I_e,1", "line 2: .* the unit of I_e"),
        pytest.param("a.toml", "a." * 40_000 + "a = 1", "beyond 10 levels", id="dotted"),
        pytest.param("a.toml", "[" + '"a" . ' * 40_000 + "a]", "beyond 10 levels", id="table"),
        pytest.param("a.toml", "P = {" + "a." * 40_000 + "a=1}", "beyond 10 levels", id="inline"),
        pytest.param("a.toml", "P = " + "[" * 9000, "beyond 10 levels", id="arrays"),
        pytest.param("a.toml", "P = 0x" + "f" * 9000, "too large", id="hexadecimal"),
        pytest.param("a.json", '{"value":' + "[" * 500 + "]" * 500 + "}", "beyond 10", id="value"),
        pytest.param("a.json", "{" + '"P":1,' * 9000 + '"D":1}', "1,000 names", id="keys"),
        pytest.param("a.dat", "param P := 1;" * 9000, "1,000 names", id="statements"),
        pytest.param("a.txt", "P = 1;" * 9000, "1,000 names", id="lines"),
        pytest.param("a.dat", f"param P := {'sqrt(' * 5000};", "longer than 200", id="roots"),
        ("a.json", "5", "no names and values"),
        pytest.param("a.json", "[" * 100_000, "nested too deeply", id="deep"),
        pytest.param("a.json", " " * 1_000_001, "larger than", id="large"),
        ("a.toml", "P = 5000 / M = 60/365", "line 2: not valid TOML.*quotes"),
        ("a.toml", "P = 5000 / [more] / thta_f = 1", "line 3: .*Did you mean theta_f"),
        ("a.toml", 'P = 5000 / D = 1 / h1 = 1 / S = "*1.2"', "line 4: S: .*there is none"),
    ],
)
def test_files_that_are_refused(name, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(name, text)
    assert name in str(refusal.value)


def test_the_whole_example_as_pandas_saves_it():
    rows = [(p.symbol, p.name, EXAMPLE1[p.symbol], p.unit) for p in EXAMPLE1.table]
    frame = pd.DataFrame(rows, columns=["symbol", "name", "value", "unit"])
    frame.to_csv("indexed.csv")
    frame.to_csv("bare.csv", index=False, header=False)
    frame.to_excel("book.xlsx")
    frame.to_json("records.json", orient="records", double_precision=15)
    pd.DataFrame([dict(EXAMPLE1)]).to_csv("row.csv")
    for path in Path().iterdir():
        with warnings.catch_warnings(action="error"):
            assert dict(load(path)) == pytest.approx(dict(EXAMPLE1), rel=1e-13), path


def test_one_workbook_with_a_plant_and_its_scenarios():
    book = openpyxl.Workbook()
    for row in PLANT.stated.items():
        book.active.append(row)
    cases = book.create_sheet("What if")
    for row in (["scenario", "S"], ["dear", "*4"]):
        cases.append(row)
    book.save("study.xlsx")
    done = invoke("sweep", *["study.xlsx"] * 2, "--solver=closed-form", "--output=rows.csv")
    assert "sheet 'What if'" in done.stdout
    assert list(pd.read_csv("rows.csv").S) == [2000]


@pytest.mark.parametrize("data", [EXAMPLE1_FILE, ROOT / "data" / "epq.dat", "decaying.csv"])
def test_a_saved_run_gives_its_plant_exactly(data):
    read("decaying.csv", PAIRS)
    invoke("run", data, "--solver", "closed-form")
    (folder,) = Path("runs").iterdir()
    assert load(folder).stated == load(folder / "result.json").stated == load(data).stated


@pytest.mark.parametrize("name", ["run", "run/result.json", "sweep"])
def test_a_saved_extension_is_named_and_never_run_unasked(name):
    with pytest.raises(InputError, match=r"'rent' belongs to .*--with .*own_names.py"):
        load(RELEASE / name)
    with pytest.warns(UserWarning, match="changed the model with .*own_names.py"):
        plant = load(RELEASE / name, extensions=[RELEASE / "run/extensions/own_names.py"])
    assert plant["rent"] == 0.5


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", f"name,value,unit / {PAIRS},1/year"),
        ("a.json", json.dumps({"a": [{"name": "P", "value": 5000}], **PLANT.stated})),
        ("a.toml", PAIRS.replace(",", " = ")),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_damaged_files_give_parameters_or_an_input_error(name, text):
    rng, outcomes = random.Random(0), set()
    for _ in range(300):
        damaged = list(text.replace(" / ", "\n"))
        for _ in range(rng.randint(1, 3)):
            damaged[rng.randrange(len(damaged))] = rng.choice([*',;"\n\t[]{}()%*=#\\$ 1e', ""])
        try:
            outcomes.add(type(read(name, "".join(damaged))))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {Parameters, InputError}
