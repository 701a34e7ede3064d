"""`formulation sweep`: what it shows and saves, and how it stops and resumes."""

import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from command import invoke, process
from plants import EXAMPLE1, EXAMPLE1_FILE, ROOT
from pytest import approx

from formulation import load
from formulation.sweeps import cluster, grid, solving, sweep
from formulation.sweeps.journal import Journal

QUICK = ("--solver", "closed-form")
GRID = ("--vary", "S=100:500:5", "--vary", "N=0:0.2:3", *QUICK)


def run(*arguments):
    return invoke("sweep", EXAMPLE1_FILE, *arguments)


def files():
    return sorted(str(path) for path in Path().iterdir())


def saved():
    (folder,) = Path("runs").iterdir()
    return folder


@pytest.fixture
def small_chunks(monkeypatch):
    for solver in ("ipopt", "closed-form"):
        monkeypatch.setitem(solving._PACE, solver, solving._Pace(4, 4, 1000))


@pytest.fixture
def stop_after(monkeypatch, small_chunks):
    """Raise `error` once, when so many chunks have been kept. Returns the chunks that are kept."""

    def arrange(chunks, error=KeyboardInterrupt):
        add, kept = Journal.add, []

        def add_and_stop(journal, rows, table):
            add(journal, rows, table)
            kept.append(rows)
            if len(kept) == chunks:
                raise error

        monkeypatch.setattr(Journal, "add", add_and_stop)
        return kept

    return arrange


@pytest.mark.slow
def test_a_large_table_that_is_read_on_another_core_gives_the_same_rows_and_errors():
    def command(workers):
        options = ("--no-save", f"--workers={workers}", f"--output={workers}.csv")
        sweeping = (sys.executable, "-m", "formulation", "sweep", EXAMPLE1_FILE, "t.csv")
        return process(*sweeping, *options, check=False)

    rows = "".join(f"{'long ' * 1000}{i},{S}\n" for i, S in enumerate([500, "x", *range(1, 120)]))
    Path("t.csv").write_text(f"scenario,S\n{rows}")
    assert command(1).returncode == command(2).returncode == 0
    assert Path("1.csv").read_text() == Path("2.csv").read_text()
    assert pd.read_csv("2.csv").profit[0] == approx(18320.563874)

    Path("t.csv").write_text(f"scenario,theta_g\n{rows}")
    alone, shared = command(1), command(2)
    assert (shared.returncode, shared.stderr) == (2, alone.stderr)
    assert "theta_g" in shared.stderr


def test_a_table_is_shown_saved_and_can_be_run_again(monkeypatch):
    done = run(ROOT / "data" / "payment_terms.csv", *QUICK, "--output", "terms.csv")
    assert done.exit_code == 0
    assert "all three 1 0.317043 0.74493 1592.78 3766.65 18,320.6" in " ".join(done.stdout.split())
    assert max(map(len, done.stdout.splitlines()[1:])) <= 80
    assert files() == ["runs", "terms.csv"]
    written = Path("terms.csv").read_text()
    assert (saved() / "sweep.csv").read_text() == written

    monkeypatch.chdir(saved())
    invoke(*shlex.split(Path("rerun.txt").read_text().splitlines()[1])[1:])
    assert (saved() / "sweep.csv").read_text() == written


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_a_grid_gives_what_python_gives(name, small_chunks):
    done = run(*GRID, "--output", name, "--no-save")
    assert (done.exit_code, files()) == (0, [name])
    assert "15 scenarios: 10 optimal, 5 invalid" in done.stdout
    assert "Scenarios 3, 6, 9, 12, 15: the supplier's credit" in done.stdout
    changes = grid({"S": range(100, 501, 100), "N": [0, 0.1, 0.2]})
    expected = sweep(EXAMPLE1, changes, solver="closed-form")
    read = pd.read_csv if name == "out.csv" else pd.read_excel
    written = read(name, dtype={"scenario": "str", "region": "Int64"}).fillna({"message": ""})
    pd.testing.assert_frame_equal(written, expected, check_dtype=False, rtol=1e-15)


@pytest.mark.slow
def test_decisions_get_a_column_though_the_first_chunk_has_no_plan(small_chunks):
    Path("t.csv").write_text("scenario,S\n" + "=bad,-1\n" * 4 + "NA,500\n")
    run("t.csv", "--with", "setup_investment", "--set", "setup_reduction_cost=200")
    table = pd.read_csv(saved() / "sweep.csv", keep_default_na=False)
    assert list(table.scenario) == ["'=bad"] * 4 + ["NA"]
    assert float(table.optimal_S[4]) == approx(123.724, abs=5e-4)
    assert "at least 0" in table.message[0]


def test_a_sample_has_quantiles_and_shares_of_wins():
    done = run("--vary", "M=0.1:0.6", "--sample", 200, "--seed", 3, *QUICK)
    table, spread, wins = (
        pd.read_csv(saved() / f"{n}.csv") for n in ("sweep", "quantiles", "wins")
    )
    assert spread.set_index("figure").p50["profit"] == approx(table.profit.median(), rel=1e-14)
    assert list(wins.share) == approx([(table.region == n).mean() for n in range(1, 8)])
    assert 0.3 < wins.share[0] < 0.6  # region 1 wins while M is below t1, about 0.32
    assert f"{table.profit.median():,.1f}" in done.stdout
    assert f"{wins.share[1]:.1%}" in done.stdout


@pytest.mark.slow
def test_pictures_and_latex():
    assert run("--vary", "alpha=0:1:3", *QUICK, "--plot", "--output", "t.tex").exit_code == 0
    assert (saved() / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert (saved() / "sweep.pdf").read_bytes().startswith(b"%PDF")
    assert "\n1.0 & 1 & 0.316418" in Path("t.tex").read_text()


def test_labels_stay_text_and_numbers_whole_in_a_narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    Path("t.csv").write_text("scenario,p_c\n[b]:x:\x1b[2J,1\n")
    shown = run("t.csv", *QUICK, "--no-save").stdout
    assert r"[b]:x:\x1b[2J" in shown
    assert {"0.317043", "0.74493", "1592.78", "3766.65", "18,320.6"} < set(shown.split())


@pytest.mark.parametrize(
    ("rows", "status"),
    [("lambda\n5", 2), ("S,A,p_c\n0,0,0\n-1,0,0", 3), ("theta_m\n1e5\n0.03", 4)],
)
def test_exit_status(rows, status):
    Path("t.csv").write_text(rows)
    assert run("t.csv", *QUICK).exit_code == status
    assert len(pd.read_csv(saved() / "sweep.csv")) == rows.count("\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give one of a TABLE"),
        ("t.csv --vary S=1:2:2", "give one of a TABLE"),
        ("t.csv --seed 1", "--seed is for a sample"),
        ("--vary S=1:2", "NAME=LOW:HIGH:COUNT"),
        ("--vary S=1:2:0.5", "COUNT is the number"),
        ("--vary S=1:2:3 --sample 5", "for a sample, write"),
        ("--vary S=1:2:2 --vary setup_cost=1:2:2", "varied twice"),
        ("--vary thta_f=1:2:2", "Did you mean theta_f"),
        ("--vary S=1:2:1e30", "up to 10,000,000 scenarios"),
        ("--vary S=1:2 --sample 99999999999", "up to 10,000,000 scenarios"),
        ("--vary disposal_on_all_output=0:1 --sample 5", "a switch has no range"),
        ("t.csv --output ./t.csv", "one of the inputs"),
        ("t.csv --output absent/out.csv", "cannot write absent/out.csv"),
        ("--vary S=1:2:2e6 --output out.xlsx", "takes 1,048,575 rows"),
        ("--vary S=1:2:2e4 --out t.csv/runs", "cannot write t.csv/runs"),
        ("t.csv --plot --no-save", "--plot saves pictures"),
        ("t.csv --resume", "no unfinished sweep"),
        ("t.csv --workers 2 --scheduler tcp://127.0.0.1:1", "workers or a scheduler"),
    ],
)
def test_refusals_come_before_any_work(arguments, message, monkeypatch):
    monkeypatch.delattr(solving.Sweep, "solve")
    Path("t.csv").write_text("S\n1")
    done = run(*arguments.split())
    assert (done.exit_code, files()) == (2, ["t.csv"])
    assert message in done.stderr


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        done = run(*GRID, "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}", "--no-save")
    assert done.exit_code == 2
    assert "no Dask scheduler answers" in done.stderr


def test_a_result_that_cannot_be_saved_is_still_shown_and_written():
    Path("file").touch()
    done = run(*GRID, "--out", "file/runs", "--output", "out.csv")
    assert (done.exit_code, files()) == (2, ["file", "out.csv"])
    assert "10 optimal" in done.stdout
    assert "the run was not saved" in done.stderr


@pytest.mark.parametrize("output", [(), ("--output", "out.csv")])
@pytest.mark.slow_after_first
def test_resuming_solves_only_the_rest(output, stop_after):
    kept = stop_after(2)
    stopped = run(*GRID, *output)
    assert stopped.exit_code == 130
    assert "8 of 15 rows are kept" in stopped.stderr
    assert not Path("out.csv").exists()
    assert run(*GRID, *output, "--resume").exit_code == 0
    assert sorted(row for rows in kept for row in rows) == list(range(15))

    run(*GRID, "--no-save", "--output", "whole.csv")
    assert (saved() / "sweep.csv").read_text() == Path("whole.csv").read_text()
    assert not list(Path().rglob("*unfinished*"))


@pytest.mark.slow
def test_changed_inputs_are_not_resumed(stop_after):
    stop_after(1)
    Path("t.csv").write_text("S\n1\n2\n3\n4\n5\n")
    Path("mine.py").write_text("import beside_mine\ndef extend(m): pass\n")
    Path("beside_mine.py").write_text("")
    shutil.copy(EXAMPLE1_FILE, "a.dat")
    command = ("sweep", "a.dat", "t.csv", "--with", "mine.py")
    assert invoke(*command).exit_code == 130

    for name, old, new, what in [
        ("t.csv", "5", "6", "scenarios"),
        ("a.dat", ":= 5000", ":= 5001", "parameters"),
        ("mine.py", "pass", "return", "extensions"),
        ("beside_mine.py", "", "x = 1", "extensions"),
    ]:
        before = Path(name).read_text()
        Path(name).write_text(before.replace(old, new))
        refused = invoke(*command, "--resume")
        assert refused.exit_code == 2
        assert f"the {what} changed" in refused.stderr
        Path(name).write_text(before)
    Path("a.dat").write_text("# A comment changes nothing.\n" + EXAMPLE1_FILE.read_text())
    assert invoke(*command, "--resume").exit_code == 0


@pytest.mark.parametrize("key", ["'500'", "f'{pyo.value(m.S):g}'"], ids=["base", "by row"])
@pytest.mark.slow
def test_a_changed_file_that_an_extension_opens_is_not_resumed(key, stop_after, monkeypatch):
    monkeypatch.setitem(solving._PACE, "ipopt", solving._Pace(1, 1, 1000))
    Path("fee.py").write_text(
        "import json, pathlib, pyomo.environ as pyo\n"
        "def extend(m):\n"
        "    fees = json.loads(pathlib.Path('fees.json').read_text())\n"
        f"    m.spending.fee = pyo.Expression(expr=fees[{key}])\n"
    )
    Path("fees.json").write_text(fees := '{"400": 20, "500": 20}')
    command = ("--vary", "S=400:500:2", "--with", "fee.py", "--no-save", "--output", "rows.csv")
    stop_after(1)
    assert run(*command).exit_code == 130

    Path("fees.json").write_text(
        fees.replace("20}", "30}") if key == "'500'" else fees.replace("20,", "30,")
    )
    refused = run(*command, "--resume")
    assert refused.exit_code == 2
    assert "the model that the extensions build changed" in refused.stderr

    Path("fees.json").write_text(f"{fees}\n")
    assert run(*command, "--resume").exit_code == 0
    assert pd.read_csv("rows.csv").profit[1] == approx(18320.563874 - 20)


@pytest.mark.parametrize(("high", "left"), [(600, 0), (1100, 1)], ids=["same", "other inputs"])
def test_the_rows_of_an_earlier_release_are_solved_again(high, left):
    shutil.copytree(ROOT / "tests" / "data" / "unfinished_0_2", ".", dirs_exist_ok=True)
    (chunk,) = Path().glob("*/rows-*.csv")
    chunk.write_text(chunk.read_text().replace("18911.07", "1.0"))  # so that a kept row would show
    done = run("--vary", f"S=100:{high}:6", *QUICK, "--no-save", "--output=rows.csv", "--resume")
    assert done.exit_code == 0
    assert "another release" in done.stderr
    assert "solved again" in done.stderr
    profits = pd.read_csv("rows.csv").set_index("S").profit
    assert (len(profits), profits[100], profits[500]) == approx((6, 18911.070221, 18320.563874))
    assert len(list(Path().glob("*unfinished*"))) == left


@pytest.mark.parametrize("spoil", [Path.unlink, lambda path: path.write_text("S\n1\n")])
@pytest.mark.slow
def test_the_run_folder_has_the_inputs_as_they_were_read(spoil, monkeypatch):
    inputs = {
        "a.dat": EXAMPLE1_FILE.read_text(),
        "t.csv": "S\n500\n",
        "mine.py": "def extend(m): pass\n",
    }
    for name, text in inputs.items():
        Path(name).write_text(text)
    add = Journal.add

    def add_and_spoil(*arguments):
        add(*arguments)
        for name in inputs:
            spoil(Path(name))

    monkeypatch.setattr(Journal, "add", add_and_spoil)
    assert invoke("sweep", "a.dat", "t.csv", "--with", "mine.py").exit_code == 0
    assert (saved() / "scenarios.csv").read_text() == inputs["t.csv"]
    assert (saved() / "extensions" / "mine.py").read_text() == inputs["mine.py"]
    assert load(saved() / "parameters.dat") == EXAMPLE1


@pytest.mark.skipif(os.name != "posix", reason="signals")
@pytest.mark.slow
def test_a_real_sweep_outlives_ctrl_c_a_killed_worker_and_its_own_death():
    arguments = ["--vary", "S=1:500:90000", *QUICK, "--no-save", "--output"]
    command = [sys.executable, "-m", "formulation", "sweep", EXAMPLE1_FILE, "--workers", "2"]

    def parts():
        return set(Path().glob("out.csv.unfinished-*/rows-*.csv"))

    def stopped_by(act, *more):
        before = parts()
        with psutil.Popen(
            [*command, *arguments, "out.csv", *more],
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as running:
            while parts() == before and running.poll() is None:
                time.sleep(0.002)
            children = running.children()
            act(running, children)
            errors = running.stderr.read()  # which ends only when the workers have ended too
        assert len(children) == 2
        assert "Traceback" not in errors
        assert before < parts()
        assert not Path("out.csv").exists()
        return running.returncode, errors

    status, errors = stopped_by(lambda parent, children: os.killpg(parent.pid, signal.SIGINT))
    assert (status, "--resume" in errors) == (130, True)
    stopped_by(lambda parent, children: parent.kill(), "--resume")
    status, errors = stopped_by(lambda parent, children: children[0].kill(), "--resume")
    assert (status, "a worker was killed" in errors) == (4, True)

    assert run(*arguments, "out.csv", "--resume").exit_code == 0
    run(*arguments, "whole.csv")
    assert Path("out.csv").read_bytes() == Path("whole.csv").read_bytes()


@pytest.mark.slow
def test_rows_that_fail_for_one_reason_share_a_line():
    done = run("--vary", "S=100:800:8", "--with", "carbon_cap", "--vary", "N=1:1:1", "--no-save")
    assert done.stdout.count("the supplier's credit") == 1
    assert "Scenarios 1, 2, 3, 4, 5 and 3 more: " in done.stdout


@pytest.mark.slow
def test_plans_without_a_proof_are_said_to_come_from_a_search():
    assert "come from a search" in run("--vary", "p_c=1:2:2", "--no-save").stdout


def test_limits_without_certify_are_refused():
    done = run(*GRID, "--gap", "1e-3")
    assert done.exit_code == 2
    assert "Add --certify" in done.stderr


@pytest.mark.slow
def test_a_certified_sweep_is_stopped_resumed_and_saved(stop_after):
    Path("t.csv").write_text("scenario,p_c,N\nbase,1,\nbad,1,9\ndear,2,\n")
    command = ("t.csv", *QUICK, "--certify", "--gap", "1e-3", "--output", "rows.xlsx")
    stop_after(1)
    assert run(*command).exit_code == 130
    assert "--gap" in run(*command, "--time-limit", "99", "--resume").stderr
    done = run(*command, "--resume", "--workers", "2", "--plot")
    assert "Proved: 2 of 3, to a gap of 0.001." in done.stdout

    for rows in (pd.read_excel("rows.xlsx"), pd.read_csv(saved() / "sweep.csv")):
        assert list(rows)[-4:] == ["proved", "gap", "iterations", "message"]
        assert rows["proved"].tolist() == [True, False, True]
        assert rows["gap"].between(0, 1e-3).tolist() == [True, False, True]
    assert "--certify --gap=0.001 --time-limit=60.0" in (saved() / "rerun.txt").read_text()
    assert "gap" not in (saved() / "quantiles.csv").read_text()


def test_a_row_that_is_not_proved_says_why():
    limits = ("--certify", "--time-limit", "1e-6")
    done = run("--vary", "p_c=1:2:2", *QUICK, *limits, "--output", "rows.tex")
    assert done.exit_code == 0
    assert "Scenarios 1, 2: Not proved: the time limit was reached." in done.stdout
    assert "& proved" in Path("rows.tex").read_text()
