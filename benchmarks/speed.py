"""Time whole commands beside hand-written loops, on the same seeded plants.

Each command reads a table from disk and writes one. The exit status is 1 if a loop finds a better
plan than a sweep or disputes its profit, if a sweep fails on a plant, or if its results depend on
the number of workers. docs/performance.md has the results.
"""

import compileall
import os
import platform
import tempfile
from pathlib import Path

import click
import numpy as np
from rich import print
from rich.table import Table

import formulation
from benchmarks.commands import DATA, Command, in_turns
from benchmarks.desk import at_the_desk
from benchmarks.peers.integrated import profit_of_plan
from formulation.inputs.declarations import BUILT_IN

TOLERANCE = 1e-6  # of sales. The peers stop at looser tolerances than the sweeps.
PAIRS_PER_REPEAT = 10  # of sweeps on one and two workers, whose ratio is small beside the noise

PALLETS = """
import pyomo.environ as pyo

def extend(m):
    m.pallets = pyo.Var(domain=pyo.Integers, bounds=(1, {most}))
    m.whole_pallets = pyo.Constraint(expr=m.q_m == 9000 / {most} * m.pallets)
"""

PRODUCTS = """
import numpy as np
import pyomo.environ as pyo
from formulation import Copies, parameters_from

@parameters_from("plant", *{extensions})
def formulate(m):
    draws = np.random.default_rng(0).uniform((1200, 200, 1), (2400, 1500, 6), ({count}, 3))
    rows = [dict(D=D, S=S, h1=h1) for D, S, h1 in draws]
    m.product = Copies(rows, extensions={extensions})
    m.cap = pyo.Constraint(expr=sum(p.emissions for p in m.product.values()) <= 3420 * {count})
    m.objective = pyo.Objective(expr=sum(p.profit for p in m.product.values()), sense=pyo.maximize)
"""


class Benchmark:
    """Each public method measures one table of docs/performance.md."""

    def __init__(self, folder, count, repeats):
        self.folder, self.count, self.repeats = folder, count, repeats
        self.plants = formulation.studies.random_plants(10 * count, seed=0)
        self.disagreements = []

    def against_loops(self):
        count, fewer = self.count, self.count * 3 // 10
        changed = ("green_investment", "weibull_decay", "shortages")
        one, closed, fractional, *extended = in_turns(
            self.repeats,
            self._sweep(count),
            self._sweep(count, "--solver=closed-form"),
            self._sweep(fewer, "--set=weibull_shape=1.5", extension="weibull_decay"),
            *(self._sweep(fewer, extension=name) for name in changed),
        )
        loop, short_loop, scalar = in_turns(
            1, self._peer("casadi", count), self._peer("casadi", fewer), self._peer("scipy", count)
        )
        table = Table("Sweep", "Seconds", "Against", "Seconds", "Times as fast")

        def add(name, ours, other, seconds):
            figures = f"{ours.seconds:.2f}", other, f"{seconds:.1f}"
            table.add_row(name, *figures, f"{seconds / ours.seconds:.3g}")

        for name, ours, other, theirs in (
            (f"{count:,} plants", one, "CasADi loop", loop),
            ("closed form", closed, "SciPy loop", scalar),
        ):
            add(name, ours, other, theirs.seconds)
            self._compare(name, ours, other, theirs)
        for name, ours in zip(changed, extended, strict=True):
            add(f"{fewer:,} with {name}", ours, "CasADi loop", short_loop.seconds)
        add("weibull_decay of shape 1.5", fractional, "CasADi loop", short_loop.seconds)
        for name, ours in zip(changed[1:], extended[1:], strict=True):
            [integrated] = in_turns(1, self._peer("ode", fewer, name))
            add(f"{fewer:,} with {name}", ours, "ODE loop", integrated.seconds)
            self._compare(name, ours, "ODE loop", integrated)
        return table

    def two_workers(self):
        commands = self._sweep(self.count), self._sweep(self.count, workers=2)
        pairs = [in_turns(1, *commands) for _ in range(PAIRS_PER_REPEAT * self.repeats)]
        if not all(one.table.equals(two.table) for one, two in pairs):
            self.disagreements.append("two workers")
        seconds = np.array([[each.seconds for each in pair] for pair in pairs])
        gains = np.percentile(seconds[:, 0] / seconds[:, 1], [50, 25, 75])
        table = Table("Pairs", "One worker", "Two workers", "Times as fast", "Its quartiles")
        one, two, gain, low, high = (f"{x:.2f}" for x in (*np.median(seconds, axis=0), *gains))
        table.add_row(str(len(pairs)), one, two, gain, f"{low} to {high}")
        return table

    def single_runs(self):
        return self._beside_a_plain_run({name: self._run(name) for name in BUILT_IN})

    def one_retailer(self):
        table, disputed = at_the_desk(self.folder, self.repeats)
        self.disagreements += disputed
        return table

    def copies(self):
        def products(count, extension=None):
            model = self.folder / f"products_{count}_{extension}.py"
            model.write_text(PRODUCTS.format(count=count, extensions=[extension] * bool(extension)))
            return self._command("run", _model(extension)[0], "--model", model)

        outcomes, gallery = self.folder / "outcomes.py", DATA / "gallery" / "random_defects"
        six = gallery.with_suffix(".py").read_text()
        outcomes.write_text(six.replace("m.defects_high)", "m.defects_high, points=20)"))
        commands = {
            **{f"{count} products": products(count) for count in (10, 20, 40)},
            **{f"{n} with a discount": products(n, "quantity_discount") for n in (10, 20)},
            "20 outcomes": self._command("run", gallery.with_suffix(".dat"), "--model", outcomes),
        }
        return self._beside_a_plain_run(commands)

    def growth(self):
        def with_pallets(most):
            extension = self.folder / f"pallets_{most}.py"
            extension.write_text(PALLETS.format(most=most))
            return self._command("run", DATA / "example1.dat", "--with", extension)

        counts = self.count, 10 * self.count
        table = Table("Ten times", "Seconds", "Ratio", "Megabytes", "Ratio")
        for name, small, large in (
            (f"{self.count:,} plants", *map(self._sweep, counts)),
            ("the same on two workers", *(self._sweep(count, workers=2) for count in counts)),
            ("200 values of an integer", with_pallets(200), with_pallets(2000)),
        ):
            a, b = in_turns(1, small, large)
            table.add_row(
                name,
                *(f"{a.seconds:.1f}, {b.seconds:.1f}", f"{b.seconds / a.seconds:.1f}"),
                *(f"{a.megabytes:.0f}, {b.megabytes:.0f}", f"{b.megabytes / a.megabytes:.1f}"),
            )
        return table

    def _beside_a_plain_run(self, commands):
        timings = in_turns(self.repeats, self._run(), *commands.values())
        table = Table("One run", "Seconds", "Times a plain run")
        for name, (seconds, *_) in zip(("plain", *commands), timings, strict=True):
            table.add_row(name, f"{seconds:.2f}", f"{seconds / timings[0].seconds:.2f}")
        return table

    def _command(self, *arguments, output=None):
        return Command(("formulation", *arguments, "--out", self.folder / "runs"), output)

    def _run(self, extension=None):
        return self._command("run", *_model(extension))

    def _sweep(self, count, *options, extension=None, workers=1):
        data, *changes = _model(extension)
        table, output = self._table(count), self.folder / "sweep.csv"
        options = (*options, *changes, "--workers", workers, "--output", output)
        return self._command("sweep", data, table, *options, output=output)

    def _peer(self, name, count, extension=None):
        output = self.folder / "peer.csv"
        return Command(("benchmarks.peers", name, self._table(count, extension), output), output)

    def _table(self, count, extension=None):
        """Write the first plants to a file, with any further parameters of the extension."""
        data, *_ = _model(extension)
        given = formulation.load(data, extensions=[extension] if extension else [])
        further = {name: value for name, value in given.items() if name not in self.plants}
        path = self.folder / f"{count}_{extension}.csv"
        self.plants[:count].assign(**further).to_csv(path, index=False)
        return path

    def _compare(self, name, ours, other, theirs):
        """A peer has one start, so it may end on a lower peak, but never on a higher one.

        Where it ends lower, the peer's own equations must give the sweep's profit for its plan.
        """
        solved = ours.table.status == "optimal"
        plans, plants = ours.table[solved], theirs.table[solved]
        sales = plans.s * plans.D
        lead = (plants.profit - plans.profit) / sales
        lower, higher = lead.index[lead < -TOLERANCE], lead.index[~(lead <= TOLERANCE)]
        gaps = (profit_of_plan(plants.loc[i], plans.loc[i]) - plans.profit[i] for i in lower)
        confirmed = sum(
            abs(gap) <= TOLERANCE * sales[i] for i, gap in zip(lower, gaps, strict=True)
        )
        print(
            f"{name}, {other}: {(lead.abs() <= TOLERANCE).sum()} the same, {len(higher)} higher,"
            f" {len(lower)} lower, of which it confirms {confirmed}."
            f" The sweep's rows: {ours.table.status.value_counts().to_dict()}"
        )
        if len(higher) or confirmed < len(lower) or "failed" in set(ours.table.status):
            self.disagreements.append(name)


def _model(extension):
    if extension is None:
        return (DATA / "example1.dat",)
    return DATA / "extensions" / f"{extension}.dat", "--with", extension


PARTS = {
    "loops": Benchmark.against_loops,
    "workers": Benchmark.two_workers,
    "runs": Benchmark.single_runs,
    "desk": Benchmark.one_retailer,
    "copies": Benchmark.copies,
    "growth": Benchmark.growth,
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--plants", type=click.IntRange(10), default=10_000, show_default=True)
@click.option("--repeats", type=click.IntRange(1), default=3, show_default=True)
def main(parts, plants, repeats):
    compileall.compile_dir(Path(formulation.__file__).parent, quiet=1)  # as pip does
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(Path(folder), plants, repeats)
        for part in parts or PARTS:
            print(PARTS[part](benchmark))
    if benchmark.disagreements:
        raise click.ClickException(f"The answers differ: {', '.join(benchmark.disagreements)}.")


if __name__ == "__main__":
    main()
