"""`sweep`, `grid` and `sample` in Python: rows, rules, workers and clusters."""

import multiprocessing
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from command import process
from plants import EXAMPLE1, EXAMPLE1_FILE, ROOT, read_table
from pytest import approx

from formulation import InputError, ModelError, free, solve
from formulation.building.loading import load_extensions
from formulation.results import FIGURES
from formulation.studies import random_plants
from formulation.sweeps import grid, job, processes, sample, solving, sweep

# With peak_stock <= 600, Example 1 has this profit, by quadrature and a global search.
CAPPED_PROFIT = 18101.463
CAP_FILE = """
import pyomo.environ as pyo
from formulation import parameter
from shed import stock

@parameter("room", default=600)
def extend(m):
    m.cap = pyo.Constraint(expr=stock(m) <= m.room)
"""


def closed_form(scenarios, base=EXAMPLE1, **options):
    frame = pd.DataFrame(scenarios) if isinstance(scenarios, dict | list) else scenarios
    return sweep(base, frame, solver="closed-form", **options)


@pytest.fixture
def small_chunks(monkeypatch):
    for solver in ("ipopt", "closed-form"):
        monkeypatch.setitem(solving._PACE, solver, solving._Pace(2, 2, 2))


@pytest.fixture
def cap_file():
    Path("shed.py").write_text("def stock(m):\n    return m.peak_stock\n")
    Path("cap.py").write_text(CAP_FILE)
    return "cap.py"


@pytest.mark.parametrize("solver", ["ipopt", "closed-form"])
@pytest.mark.slow
def test_the_shipped_table_gives_the_papers_table_2(solver):
    table = sweep(EXAMPLE1, ROOT / "data" / "payment_terms.csv", solver=solver)
    assert list(table) == [
        *("scenario", "p_c", "alpha", "beta", "gamma", "status", "region"),
        *(*FIGURES, "lot_size", "peak_stock", "iterations", "message"),
    ]
    for row, printed in zip(table.to_dict("records"), read_table("payment_terms.csv"), strict=True):
        for name, text in printed.items():
            assert f"{row[name]:.{len(text.partition('.')[2])}f}" == text


def test_rows_keep_their_order_and_a_bad_one_loses_no_other(small_chunks):
    rows = [
        {"scenario": "007"},
        {"λ": 5, "S": -1},
        {"N": "1/2"},
        {"S": "lots"},
        {"S": 0, "A": 0, "S_hat": 0, "A_hat": 0},
        {"scenario": "=1+1", "λ": "5%", "S": 500},
        {"A": np.inf},
    ]
    seen = []
    table = closed_form(rows, workers=1, progress=lambda *counts: seen.append(counts))
    assert list(table.scenario) == ["007", "2", "3", "4", "5", "=1+1", "7"]
    assert list(table.status) == [
        *("optimal", "invalid", "invalid", "invalid"),
        *("no_finite_optimum", "optimal", "invalid"),
    ]
    assert list(table.profit.dropna()) == approx([18320.564] * 2, abs=5e-4)
    assert list(table.region.isna()) == list(table.profit.isna())
    assert list(table.S) == approx([500, -1, 500, np.nan, 0, 500, 500], nan_ok=True)
    for row, words in {1: "at least 0.*below 1", 2: "M >= N", 3: "'lots'", 6: "finite"}.items():
        assert table.message.str.contains(words)[row]
    assert seen == [(0, 7), (2, 7), (4, 7), (6, 7), (7, 7)]


@pytest.mark.slow
def test_a_row_is_invalid_exactly_where_a_data_file_would_be():
    rng = np.random.default_rng(0)
    changes = pd.DataFrame(
        {
            name: rng.choice([value, 0, -1, 0.5, 1, 1e308], 300, p=[0.95, *[0.01] * 5])
            for name, value in EXAMPLE1.items()
        }
    )
    table = closed_form(changes)
    for row, outcome in zip(changes.to_dict("records"), table.itertuples(), strict=True):
        try:
            EXAMPLE1.replace(**row)
            assert outcome.status != "invalid"
        except InputError as error:
            assert (outcome.status, outcome.message) == ("invalid", str(error).replace("\n", " "))
    assert 50 < (table.status == "invalid").sum() < 250


@pytest.mark.parametrize(
    ("changes", "base", "shares"),
    [
        ({"alpha": 0.6}, {}, [0.6, 0.15, 0.25]),
        ({"alpha": 0.7, "beta": 0.1}, {}, [0.7, 0.1, 0.2]),
        ({"alpha": 0.7, "beta": None}, {}, [0.7, 0.3, 0]),
        ({"gamma": 0.5}, {"alpha": 0, "beta": 0, "gamma": 1}, [0.25, 0.25, 0.5]),
        ({"alpha": 0.7, "beta": 0.7}, {}, None),
        ({"alpha": 0.7, "beta": None, "gamma": None}, {}, None),
    ],
)
def test_shares_with_no_column_take_the_remainder(changes, base, shares):
    row = closed_form([changes], EXAMPLE1.replace(**base)).iloc[0]
    if shares is None:
        assert "alpha + beta + gamma must be 1" in row.message
    else:
        assert [row.alpha, row.beta, row.gamma] == shares
        plant = EXAMPLE1.replace(alpha=row.alpha, beta=row.beta, gamma=row.gamma)
        assert row.profit == solve(plant, solver="closed-form").profit


@pytest.mark.slow
def test_a_decision_whose_given_value_is_varied(small_chunks):
    base = {**EXAMPLE1, "setup_reduction_cost": 200}
    table = sweep(base, grid({"S": [-1, -2, 500]}), extensions=["setup_investment"], workers=1)
    assert list(table.loc[:, "profit":"setup_effort"]) == ["profit", "optimal_S", "setup_effort"]
    assert list(table)[-2:] == ["iterations", "message"]
    assert (table.S[2], table.optimal_S[2]) == (500, approx(123.724, abs=5e-4))


def test_labels_alone_and_labels_in_the_index():
    table = closed_form(pd.DataFrame(index=pd.Index(["a", "b"], name="Scenario")))
    assert list(table.scenario) == ["a", "b"]
    assert list(table.profit) == approx([18320.564] * 2, abs=5e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: grid(dict.fromkeys("SAc", range(1000))), "up to 10,000,000 scenarios"),
        (lambda: grid({"S": range(10**12)}), "up to 10,000,000 scenarios"),
        (lambda: grid({"S": 5}), "give a list"),
        (lambda: sample({"S": (2, 1)}, 5), "a low value and a high one"),
        (lambda: sample({"S": (1, 2)}, 0.5), "whole numbers"),
        (lambda: closed_form({"thta_f": [1]}), "Did you mean theta_f"),
        (lambda: closed_form({"S": []}), "no scenarios"),
        (lambda: closed_form({"S": [1]}, workers=0), "whole number from 1"),
        (lambda: closed_form({"S": [1]}, extensions=[free("M", 0, 1)]), "only the published"),
        (lambda: sweep(EXAMPLE1, {"S": [1]}), "DataFrame or a path"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers(small_chunks):
    changes = sample({"N": (0, 0.2), "S": (1, 500)}, 12)
    alone, shared = (sweep(EXAMPLE1, changes, workers=n) for n in (1, 2))
    pd.testing.assert_frame_equal(alone, shared, check_exact=True)
    assert set(alone.status) == {"optimal", "invalid"}
    assert not multiprocessing.active_children()


@pytest.mark.slow
def test_no_digit_of_a_long_sweep_depends_on_the_workers():
    plants = random_plants(4000, seed=0)
    alone, shared = (sweep(EXAMPLE1, plants, workers=n) for n in (1, 2))
    pd.testing.assert_frame_equal(alone, shared, check_exact=True)


@pytest.mark.slow
def test_every_kind_of_extension_reaches_a_fresh_process(small_chunks, cap_file, monkeypatch):
    monkeypatch.setattr(processes, "can_fork", lambda: False)
    bonus = 100
    extensions = [
        cap_file,
        "carbon_tax",  # which takes away the quota, worth 500
        free("I_e", 0, 0.01),
        lambda m: m.objective.set_value(m.objective.expr + bonus),
    ]
    table = sweep(EXAMPLE1, grid({"room": [600] * 4}), extensions=extensions, workers=2)
    assert list(table.profit) == approx([CAPPED_PROFIT - 500] * 4, abs=5e-4)
    assert list(table.I_e) == approx([0.01] * 4)
    assert not multiprocessing.active_children()


@pytest.mark.slow
def test_a_function_that_cannot_travel_stays_here_by_default(small_chunks, monkeypatch):
    monkeypatch.setattr(processes, "can_fork", lambda: False)
    lock = threading.Lock()

    def extend(m):
        with lock:
            m.cap = pyo.Constraint(expr=m.peak_stock <= 600)

    changes = grid({"p_c": [1] * 4})
    assert sweep(EXAMPLE1, changes, extensions=[extend]).profit[3] == approx(CAPPED_PROFIT)
    with pytest.raises(InputError, match="cannot be sent to other processes"):
        sweep(EXAMPLE1, changes, extensions=[extend], workers=2)


@pytest.mark.slow
def test_a_script_without_a_main_guard_runs_once():
    Path("study.py").write_text(
        "import threading, formulation\n"
        "from formulation.sweeps import sample, sweep\n"
        "print('begun')\n"
        "threading.Thread(target=threading.Event().wait, daemon=True).start()  # so, no fork\n"
        f"base = formulation.load({str(EXAMPLE1_FILE)!r})\n"
        "table = sweep(base, sample({'S': (1, 2)}, 10_001), solver='closed-form', workers=2)\n"
        "print(table.profit.count())\n"
    )
    done = process(sys.executable, "study.py", PYTHONPATH=str(ROOT))
    assert (done.stdout, done.stderr) == ("begun\n10001\n", "")


@pytest.mark.slow
def test_a_dask_cluster(small_chunks, cap_file, monkeypatch):
    from distributed import LocalCluster

    from formulation.building.loading import load_extensions
    from formulation.sweeps import job

    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        extensions = load_extensions([cap_file])
        changes = grid({"room": [600, -1, 300, 900, 600]})
        here = sweep(EXAMPLE1, changes, extensions=extensions, workers=1)
        options = {"scheduler": cluster.scheduler_address}
        # As if the workers had no shared disk: they cannot read either file.
        beside = job.modules_beside(extensions)
        monkeypatch.setattr(job, "modules_beside", lambda extensions: beside)
        for name in (cap_file, "shed.py"):
            Path(name).unlink()
        there = sweep(EXAMPLE1, changes, extensions=extensions, **options)
        pd.testing.assert_frame_equal(here, there, check_exact=True)
        assert there.profit[4] == approx(CAPPED_PROFIT, abs=5e-4)

        with pytest.raises(ModelError, match="ZeroDivisionError"):
            sweep(EXAMPLE1, grid({"S": [1]}), extensions=[lambda m: 1 / 0], **options)
        monkeypatch.setattr(job, "code_digest", lambda: "an edited model.py")
        with pytest.raises(InputError, match="another version of formulation"):
            closed_form({"S": [1]}, **options)


@pytest.mark.slow
def test_a_row_takes_the_better_plan_that_its_proof_finds(monkeypatch):
    def s_curve(m):
        m.gap = pyo.Var(bounds=(0, 1e6))  # named like a column of the proof
        m.spending.green = pyo.Expression(expr=m.gap)
        m.emissions.expr *= 1 - 0.6 / (1 + pyo.exp(-0.01 * (m.gap - 1000)))

    def spend_nothing(m):
        m.gap.setub(1e-3)

    blinkered = job.batch_solver("ipopt", EXAMPLE1, load_extensions([s_curve, spend_nothing]))
    monkeypatch.setattr(job, "batch_solver", lambda *_: blinkered)
    limits = {"certify": True, "gap": 1e-2, "time_limit": 600}
    rows = sweep(EXAMPLE1, grid({"p_c": [1, 2]}), extensions=[s_curve], workers=1, **limits)
    assert rows["profit"].tolist() == approx([19185.58, 18096.07], abs=0.01)
    assert rows["proved"].all()
    assert (rows["optimal_gap"] > 1000).all()
