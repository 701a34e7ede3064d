"""Without cyipopt, the same problems go to the IPOPT that comes with CasADi."""

import json
import sys
from pathlib import Path

from command import process
from plants import EXAMPLE1_FILE
from pytest import approx

WITHOUT_CYIPOPT = """
import sys
sys.modules["cyipopt"] = None
from formulation.__main__ import start
start()
"""


def test_a_run_without_cyipopt_gives_the_papers_plan_and_says_how():
    done = process(sys.executable, "-c", WITHOUT_CYIPOPT, "run", EXAMPLE1_FILE, "--json")
    result = json.loads(done.stdout)
    assert (result["t1"], result["profit"]) == approx((0.317043, 18320.5638737), rel=1e-6)
    [saved] = Path("runs").glob("*/environment.json")
    environment = json.loads(saved.read_text())
    assert environment["ipopt_through"] == "casadi"
    assert environment["versions"]["ipopt"].startswith("3.")
