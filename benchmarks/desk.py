"""Time the commands that a researcher waits for, on the retailer of docs/paper.md."""

import numpy as np
import pandas as pd
from rich.table import Table

import formulation
from benchmarks.commands import DATA, Command, in_turns

EXTENSIONS = ("fresh_period", "shortages", "pricing", "preservation", "green_investment")
STEPS = "-50,-40,-30,-20,-10,10,20,30,40,50"
SHARES = ["alpha", "beta", "gamma"]
POINTS_OF_THE_CURVE = 25
TOLERANCE = 1e-6  # of the profit


def at_the_desk(folder, repeats):
    """Return the table of times, and the commands on which the SciPy script earns more.

    It has one start, so it may end lower. So it does off the peak of the curve that is drawn.
    """
    data, runs = DATA / "worked_paper.dat", ("--out", folder / "runs")
    model = (data, "--model=retailer", *(f"--with={name}" for name in EXTENSIONS), *runs)

    def study(name, *options):
        output = folder / f"{name}.csv"
        return Command(("formulation", name, *model, *options, "--output", output), output)

    plain, run, steps, plot, surface = in_turns(
        repeats,
        Command(("formulation", "run", DATA / "example1.dat", *runs)),
        Command(("formulation", "run", *model)),
        study("sensitivity", f"--steps={STEPS}"),
        Command(("formulation", "run", *model, "--plot")),
        study("surface", "T", "s"),
    )
    chosen = {"model": "retailer", "extensions": EXTENSIONS}
    given = formulation.load(data, **chosen)
    best = formulation.solve(given, **chosen)
    base = pd.DataFrame([dict(given)])
    held = {name: best.decisions[name] for name in best.decisions if name not in given}
    curve = _repeated(base, T=best.T * np.geomspace(1 / 3, 3, POINTS_OF_THE_CURVE))
    solved, grid = steps.table[steps.table.status == "optimal"], surface.table
    points = _repeated(base, T=grid["T"], price=grid.s).assign(**held)

    table, disputed = Table("Command", "Seconds", "Times a plain run", "SciPy script"), []
    for name, ours, rows, profits in (
        ("run", run, base, [best.profit]),
        ("sensitivity", steps, _scenarios(dict(given), solved), solved.profit),
        ("run --plot", plot, curve, [best.profit] * len(curve)),
        ("surface", surface, points, grid.profit),
    ):
        source, output = folder / "retailers.csv", folder / "peer.csv"
        rows.to_csv(source, index=False)
        [theirs] = in_turns(1, Command(("benchmarks.peers", "retailer", source, output), output))
        ratio = ours.seconds / plain.seconds
        table.add_row(name, f"{ours.seconds:.2f}", f"{ratio:.1f}", f"{theirs.seconds:.2f}")
        lead = theirs.table.profit / list(profits) - 1
        same, lower = (lead.abs() <= TOLERANCE).sum(), (lead < -TOLERANCE).sum()
        print(f"{name}, SciPy script: {same} the same and {lower} lower, of {len(lead)}")
        if same + lower < len(lead):
            disputed.append(name)
    return table, disputed


def _repeated(base, **columns):
    return pd.DataFrame({name: list(each) for name, each in columns.items()}).join(
        base, how="cross"
    )


def _scenarios(given, steps):
    """The parameters of each step. The shares that it does not name keep their ratio."""

    def changed(name, value):
        if name not in SHARES:
            return given | {name: value}
        scale = (1 - value) / (1 - given[name])
        return given | {share: given[share] * scale for share in SHARES} | {name: value}

    return pd.DataFrame(map(changed, steps.parameter, steps.value))
