"""The peers solve the same models as the sweeps, and the benchmark runs. Nothing here is timed."""

import pytest
from click.testing import CliRunner
from plants import CASES, EXAMPLE1, RETAILER, read_table
from pytest import approx

from benchmarks import speed
from benchmarks.commands import Command, in_turns
from benchmarks.peers.by_region import casadi_loop, scipy_loop
from benchmarks.peers.integrated import ode_loop
from benchmarks.peers.retailer import retailer_loop


@pytest.mark.parametrize("loop", [casadi_loop, scipy_loop, ode_loop])
@pytest.mark.slow
def test_a_peer_finds_the_reference_optimum_of_each_region(loop):
    by_region = {row["region"]: row for row in reversed(read_table("optima.csv"))}
    plants = [dict(CASES[row["scenario"]]) for row in by_region.values()]
    assert len(plants) == 7
    assert loop(plants) == approx([float(row["profit"]) for row in by_region.values()], rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "profit"),  # from tests/data/cycles.csv
    [
        ({"weibull_shape": 2, "theta_f": 0.2}, 17818.949672),
        ({"backorder_cost": 3, "impatience": 0.8, "lost_sale_cost": 2}, 18691.001723),
    ],
)
def test_the_ode_loop_finds_the_reference_optimum_of_a_cycle(changes, profit):
    assert ode_loop([dict(EXAMPLE1) | changes]) == approx([profit], rel=1e-7)


def test_the_retailer_loop_finds_the_reference_optimum():
    extensions = {"fresh_time": 0.04, "backorder_cost": 8, "impatience": 2, "lost_sale_cost": 5}
    extensions |= {"demand_intercept": 2400, "demand_slope": 40, "preservation_rate": 0.02}
    extensions |= {"abatement_limit": 0.4, "abatement_rate": 0.01, "backlog_share": 1}
    assert retailer_loop([dict(RETAILER) | extensions]) == approx([14507.4886092], rel=1e-8)


@pytest.mark.slow
def test_the_memory_of_a_command_leaves_out_that_of_the_benchmark():
    held = b"x" * 100_000_000
    [timing] = in_turns(1, Command(("this",)))
    assert 1 < timing.megabytes < len(held) / 1e6


@pytest.mark.slow
def test_the_sweeps_agree_with_the_loops_as_whole_commands():
    done = CliRunner().invoke(speed.main, ["loops", "--plants=20", "--repeats=1"])
    assert done.exit_code == 0, done.output
    assert "CasADi loop: 20 the same" in done.output


@pytest.mark.slow
def test_two_workers_are_compared_with_one_in_pairs(monkeypatch):
    monkeypatch.setattr(speed, "PAIRS_PER_REPEAT", 2)
    done = CliRunner().invoke(speed.main, ["workers", "--plants=20", "--repeats=1"])
    assert done.exit_code == 0, done.output
    assert "Its quartiles" in done.output
