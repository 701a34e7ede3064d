"""Time the sweeps beside their peers, on the same seeded plants, and check that they agree.

    python benchmarks/speed.py [PLANTS]

Each time includes building and compiling the model. docs/performance.md has the results.
"""

import compileall
import os
import platform
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

import click
import numpy as np
import peers
import psutil
from rich import print
from rich.table import Table

import formulation

DATA = Path(__file__).resolve().parent.parent / "data"
EXAMPLE = DATA / "example1.dat"
TOLERANCE = 1e-6  # of sales. The peers stop at their solvers' default tolerances.


def timed(work):
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def in_turns(*works, repeats=5):
    """The median time of each, and its answer. Turns spread the machine's noise over all."""
    rounds = [[timed(work) for work in works] for _ in range(repeats)]
    return [(median(t for t, _ in runs), runs[0][1]) for runs in zip(*rounds, strict=True)]


def python(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def peak_megabytes(*arguments):
    """Of the command and its workers together, with shared pages counted in each."""
    process = psutil.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.02)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, arguments)
    return peak / 1e6


def agrees(name, plants, rows, profits):
    """A peer has one start in each region, so it may end lower. It must never end higher."""
    has_plan = rows.status == "optimal"
    lead = ((np.array(profits) - rows.profit) / (plants.s * plants.D))[has_plan]
    same, higher = (lead.abs() <= TOLERANCE).sum(), (lead > TOLERANCE).sum()
    print(
        f"{name}: {same} the same, {len(lead) - same - higher} lower, {higher} higher."
        f" Without a plan: {rows.status[~has_plan].value_counts().to_dict()}"
    )
    return not higher and same >= 0.98 * len(plants) and "failed" not in set(rows.status)


@click.command(help=__doc__)
@click.argument("count", metavar="[PLANTS]", type=click.IntRange(1), default=10_000)
def main(count):
    many = formulation.studies.random_plants(10 * count, seed=0)
    plants = many[:count]
    priced = plants.assign(demand_intercept=2 * plants.D, demand_slope=plants.D / plants.s)
    sweep = partial(formulation.sweep, formulation.load(EXAMPLE), workers=1)
    pricing = formulation.load(DATA / "extensions" / "pricing.dat")
    sweep(plants[:1])  # imports are not timed, on either side

    one, two, closed, with_pricing = in_turns(
        partial(sweep, plants),
        partial(sweep, plants, workers=2),
        partial(sweep, plants, solver="closed-form"),
        partial(formulation.sweep, pricing, priced, extensions=["pricing"], workers=1),
    )
    tenfold, tenfold_by_two = (timed(partial(sweep, many, workers=n)) for n in (1, 2))
    casadi = timed(partial(peers.casadi_loop, plants.to_dict("records")))
    casadi_pricing = timed(partial(peers.casadi_loop, priced.to_dict("records"), pricing=True))
    scipy = timed(partial(peers.scipy_loop, plants.to_dict("records")))
    compileall.compile_dir(Path(formulation.__file__).parent, quiet=1)  # as pip does
    with tempfile.TemporaryDirectory() as out:
        run, imports = in_turns(
            python("-m", "formulation.run", EXAMPLE, "--out", out),
            python("-c", "import pyomo.environ, cyipopt, casadi"),
            repeats=9,
        )
        megabytes = peak_megabytes(
            *("-m", "formulation", "sweep", EXAMPLE, "--solver=closed-form", "--out", out),
            *("--vary=p_c=0:5", "--vary=M=0.1:1", "--vary=S=10:1000", f"--sample={100 * count}"),
        )

    table = Table("", "Seconds", "Against", "Seconds", "Ratio")
    for name, (ours, _), other, (theirs, _), faster in (
        ("IPOPT sweep", one, "CasADi loop", casadi, True),
        ("two workers", two, "one worker", one, True),
        ("with pricing", with_pricing, "CasADi loop", casadi_pricing, True),
        ("closed-form sweep", closed, "SciPy loop", scipy, True),
        ("one whole run", run, "its imports", imports, False),
        ("ten times the plants", tenfold, "IPOPT sweep", one, False),
        ("those with two workers", tenfold_by_two, "one worker", tenfold, True),
    ):
        ratio = f"{theirs / ours:.2f}x as fast" if faster else f"{ours / theirs:.2f}x the time"
        table.add_row(name, f"{ours:.2f}", other, f"{theirs:.2f}", ratio)
    print(f"{count:,} plants on {os.cpu_count()} cores, Python {platform.python_version()}", table)
    print(f"{100 * count:,} closed-form scenarios to CSV: {megabytes:.0f} MB at the peak")

    checks = [
        agrees("two workers", plants, one[1], two[1].profit),
        agrees("closed form", plants, one[1], closed[1].profit),
        agrees("CasADi loop", plants, one[1], casadi[1]),
        agrees("SciPy loop", plants, one[1], scipy[1]),
        agrees("CasADi loop with pricing", priced, with_pricing[1], casadi_pricing[1]),
    ]
    sys.exit(0 if all(checks) else "The answers differ.")


if __name__ == "__main__":
    main()
