"""Two models have the same fingerprint if, and only if, they state the same problem."""

from pathlib import Path

import pyomo.environ as pyo
import pytest
from plants import EXAMPLE1
from pyomo.gdp import Disjunction

from formulation import InputError, cycle_of, grid, sweep
from formulation.building.loading import load_extensions
from formulation.sweeps import job
from formulation.sweeps.fingerprint import fingerprint


def term(m, expression):
    m.cost.mine = pyo.Expression(expr=expression)


def decision(m, **options):
    m.x = pyo.Var(**options)
    term(m, m.x)


def mutable(m, n):
    m.fee = pyo.Param(initialize=n, mutable=True)
    term(m, m.fee)


CHANGES = {
    "coefficient": lambda m, n: term(m, (1 + n * 1e-15) * m.T),
    "function": lambda m, n: term(m, (pyo.sin, pyo.cos)[n - 1](m.T)),
    "limit": lambda m, n: m.add_component("cap", pyo.Constraint(expr=m.T <= n)),
    "bound": lambda m, n: m.T.setub(n),
    "bound as a formula": lambda m, n: m.T.setub(n * m.given.M),
    "domain": lambda m, n: decision(m, domain=pyo.RangeSet(n, 5)),
    "fixed value": lambda m, n: m.T.fix(n),
    "parameter": mutable,
    "switch": lambda m, n: m.stock_balance.deactivate() if n == 1 else None,
    "rate": lambda m, n: cycle_of(m).demand.set_value(m.D * pyo.exp(-n * cycle_of(m).t ** 2)),
    "disjunct": lambda m, n: m.add_component("way", Disjunction(expr=[[m.T <= n], [m.T >= 3]])),
}


def digest_of(extend, *arguments):
    return fingerprint(EXAMPLE1, load_extensions([lambda m: extend(m, *arguments)])).digest


@pytest.mark.parametrize("extend", CHANGES.values(), ids=CHANGES)
@pytest.mark.slow
def test_each_kind_of_change_shows(extend):
    assert digest_of(extend, 1) == digest_of(extend, 1) != digest_of(extend, 2)


def test_the_order_of_a_loop_does_not_count():
    def extend(m, limits):
        m.caps = pyo.ConstraintList()
        for limit in limits:
            m.caps.add(m.T <= limit)
        term(m, sum(m.T**limit for limit in limits))

    assert digest_of(extend, [2, 3]) == digest_of(extend, [3, 2])


def test_a_worker_that_builds_another_model_is_refused():
    Path("fee.txt").write_text("1")
    Path("fee.py").write_text("def extend(m): m.T.setub(float(open('fee.txt').read()))")
    packed = job.Job("ipopt", EXAMPLE1, load_extensions(["fee.py"])).packed()
    Path("fee.txt").write_text("2")
    with pytest.raises(InputError, match="another model in a worker"):
        job.solve_packed(packed, repr)


@pytest.mark.slow
def test_a_sweep_stops_if_the_models_of_its_rows_come_from_a_changed_file():
    def extend(m):
        term(m, float(Path("fee.txt").read_text()) * pyo.value(m.M))

    def edit(done, total):
        Path("fee.txt").write_text("2")

    Path("fee.txt").write_text("1")
    with pytest.raises(InputError, match="another model later in the sweep"):
        sweep(EXAMPLE1, grid({"M": [0.2]}), extensions=[extend], progress=edit)
