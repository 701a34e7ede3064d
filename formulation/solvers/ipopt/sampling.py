"""Evaluate all regions at the same points, after projecting those onto the shared equalities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import casadi as ca
import numpy as np

from formulation.nlp.compiled import Array, Compiled, Index, Mask, column, rows_of
from formulation.nlp.points import FEASIBILITY_TOLERANCE
from formulation.nlp.program import NO_AXIS, Program, Row, violations
from formulation.nlp.scaling import typical_sizes
from formulation.solvers.ipopt.projection import Projection
from formulation.solvers.ipopt.starts import Starts, best_of_each

FEASIBLE = 1e-13  # a projected point that violates nothing by more is feasible but for rounding

_FAR = 1.9  # of the two measures of violation together, each of which is at most 1
# Of the scale or of one unit of time, as even an endless scale may settle a short time.
_SHORT = 1e-15
_MAX_LINES = 12  # beyond this many further decisions, those that equalities settle get no line


@dataclass(frozen=True)
class Samples:
    """One row for each point. The fields from `f` to `usable` have a column for each region."""

    owner: Index  # the row of p that the point belongs to
    x: Array
    f: Array
    f_scale: Array
    violation: Array
    miss: Array  # see `Points` for these two measures
    usable: Mask  # feasible, and with an objective that does not overflow
    g: Array  # scaled, with a column for each of the sampler's rows

    def __getitem__(self, which: Index | Mask | slice) -> "Samples":
        return Samples(*(rows_of(array, which) for array in vars(self).values()))

    def __setitem__(self, which: Index, other: "Samples") -> None:
        for name, array in vars(self).items():
            if name != "owner":
                array[which] = getattr(other, name)

    @staticmethod
    def join(*parts: "Samples") -> "Samples":
        return Samples(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def overflows(self, region: int) -> Mask:
        """Which points are feasible in a region, but have an objective that cannot be computed."""
        is_feasible = _is_feasible(self.violation[:, region], self.miss[:, region])
        return is_feasible & ~self.usable[:, region]

    def rounded(self, region: int) -> Mask:
        """Which points are as near to a region as rounding allows, and yet break a constraint."""
        is_near = (self.violation[:, region] <= FEASIBLE) & np.isfinite(self.f_scale[:, region])
        return is_near & ~self.usable[:, region]

    def standing(self) -> tuple[Index, Index]:
        """The best region of each point, and the point's rank, where 0 is the best.

        Feasible points come first, by their objective, and then the others, by their violation.
        That is the same wherever one row is far from holding, so there the sum of all rows decides.
        """
        f = np.where(self.usable, self.f, np.inf)
        computable = np.isfinite(self.f_scale) & np.isfinite(self.violation)
        violation = np.where(computable, self.violation + self.miss, np.inf)
        region = np.where(self.usable.any(axis=1), f.argmin(axis=1), violation.argmin(axis=1))
        rank = np.empty(len(f), dtype=np.intp)
        least = violation.min(axis=1)
        is_far = (_FAR < least) & (least < np.inf)
        least[is_far] = _FAR + np.fmax(self.g[is_far], 0).sum(axis=1)
        rank[np.lexsort((least, f.min(axis=1)))] = np.arange(len(f))
        return region, rank

    def best(self) -> Starts:
        """The point of best standing for each owner."""
        best = best_of_each(self.owner, self.standing()[1])
        return Starts(self.owner[best], self.x[best])


class Sampler:
    """The regions' programs as one. `has` marks, for each distinct row, the regions with it.

    Its p ends with the typical size of each variable, as `rescaled` makes it.
    """

    def __init__(self, programs: Sequence[Program]) -> None:
        self.originals = programs
        self.programs = [program.rescalable for program in programs]
        self.first = self.programs[0]
        self.scale, self.settled = self.first.scale, self.first.settled
        keys = [{identity(row): row for row in program.rows} for program in programs]
        distinct = {key: row for own in keys for key, row in own.items()}
        self.rows = list(distinct.values())
        self.has = np.array([[key in own for own in keys] for key in distinct], dtype=bool)
        self.has = self.has.reshape(len(distinct), len(programs))
        self.is_equality = np.array([row.sense == "==" for row in self.rows], dtype=bool)
        self.is_shared_equality = self.is_equality & self.has.all(axis=1)
        self._projection = Projection(self.first, self.rows, self.is_shared_equality)

    def rescaled(self, x: Array, p: Array) -> Array:
        """The parameters, followed by the typical size of each variable near the same row of x."""
        p = p[:, : self.originals[0].p.numel()]
        return np.hstack([p, typical_sizes(self.originals[0], x, p)])

    def sample(
        self, owner: Index, x: Array, p: Array, axis: Index | int, onto: Index | None = None
    ) -> Samples:
        """Project and evaluate each point.

        The variable `axis` keeps its value or, if `onto` names a further row, moves to meet it.
        """
        axis = np.broadcast_to(axis, len(x))
        samples = self._projected(owner, x, p, axis, onto)
        if self.settled == NO_AXIS:
            return samples
        # From a time that is far too long the model may overflow, so it is tried from below too.
        balances = self.is_shared_equality & self.uses[:, self.settled]
        is_unmet = ~(np.abs(samples.g[:, balances]) <= FEASIBLE).all(axis=1) & (
            axis != self.settled
        )
        if onto is None and len(again := np.flatnonzero(is_unmet)):
            short = x[again]
            short[:, self.settled] = _SHORT * np.minimum(short[:, self.scale], 1)
            retried = self._projected(owner[again], short, p, axis[again], None)
            is_met = np.asarray(np.all(np.abs(retried.g[:, balances]) <= FEASIBLE, axis=1))
            samples[again[is_met]] = retried[is_met]
        return samples

    def _projected(
        self, owner: Index, x: Array, p: Array, axis: Index, onto: Index | None
    ) -> Samples:
        start, x = x, self._projection(x, p, owner, axis, onto)
        p = p.T.take(owner, axis=1).T  # a replay reads it by columns
        if len(self.further_axes):
            is_held = (np.arange(x.shape[1]) == axis[:, None]) & (onto is None)
            x = np.where(is_held, x, self.first.tidied(x, start, p))
        table = self._evaluate(x, p)
        parts = np.split(table, len(self.programs) * np.r_[1:5], axis=1)
        f, f_scale, violation, miss, g = map(np.ascontiguousarray, parts)
        usable = _is_feasible(violation, miss) & np.isfinite(f_scale)
        return Samples(owner, x, f, f_scale, violation, miss, usable, g)

    @cached_property
    def uses(self) -> Mask:
        """For each row, the variables in it."""
        g = column(row.g for row in self.rows)
        pattern = np.array(ca.DM(ca.jacobian_sparsity(g, self.first.x), 1))
        return pattern.reshape(len(self.rows), len(self.first.variables)) != 0

    @cached_property
    def is_tied(self) -> Mask:
        """Which variables are in an equality that all regions share."""
        return np.asarray(self.uses[self.is_shared_equality].any(axis=0))

    @cached_property
    def is_loose(self) -> Mask:
        """Which variables can move alone: any equality that has one is met by the settled time."""
        ties = self.uses[self.is_shared_equality]
        if self.settled != NO_AXIS:
            ties = ties[~ties[:, self.settled]]
        return np.asarray(~ties.any(axis=0) & ~self.first.is_time)

    @cached_property
    def further_axes(self) -> Index:
        """The decisions that are searched besides the scale: all that no balance settles."""
        further, has_settled = np.flatnonzero(~self.first.is_time), self.settled != NO_AXIS
        if len(further) > _MAX_LINES:
            # Each equality settles one variable. The likeliest are the members of an indexed one,
            # such as the states of a discretised differential equation, and those without bounds.
            tied, bounds = self.is_tied[further], self.first.bounded.sum(axis=0)[further]
            indexed = np.array(["[" in self.first.variables[j].name for j in further])
            free = max(sum(~tied), len(further) - (self.is_shared_equality.sum() - has_settled))
            further = np.sort(further[np.lexsort((-bounds, indexed, tied))[:free]])
        is_unsettled = has_settled and not self.is_tied[self.settled]
        return np.r_[self.settled, further] if is_unsettled else further

    @cached_property
    def all_axes(self) -> Index:
        return self.further_axes if self.scale == NO_AXIS else np.r_[self.scale, self.further_axes]

    @cached_property
    def is_linear_limit(self) -> Mask:
        """Which rows are linear inequalities."""
        g = column(row.g for row in self.rows)
        return ~np.array(ca.which_depends(g, self.first.x, 2, True), dtype=bool) & ~self.is_equality

    @cached_property
    def is_periodic(self) -> bool:
        """Whether the model takes a sine, cosine or tangent, whose waves samples can step over."""
        values = column([*(each.f for each in self.programs), *(row.g for row in self.rows)])
        model = ca.Function("model", [self.first.x, self.first.p], [values])
        operations = map(model.instruction_id, range(model.n_instructions()))
        return not {ca.OP_SIN, ca.OP_COS, ca.OP_TAN}.isdisjoint(operations)

    @cached_property
    def _evaluate(self) -> Compiled:
        f, g = column(program.f for program in self.programs), column(row.g for row in self.rows)
        (f_scale, _), (row_scale, _) = self.first.scaled(f), self.first.scaled(g)
        g /= row_scale
        measures = violations(self.is_equality, g, row_scale).nz, [row.miss for row in self.rows]
        least = ca.if_else(self.first.in_domain, 0, np.inf)
        worst = [column([least, *compress(each, own)]) for each in measures for own in self.has.T]
        inputs = [self.first.x, self.first.p]
        return Compiled(inputs, f, f_scale, *map(ca.mmax, worst), g)

    @cached_property
    def _landmarks(self) -> tuple[Index, Compiled]:
        x, axes, places = self.first.x, [], []
        for argument in {a.element_hash(): a for a in self.first.arguments}.values():
            used = np.flatnonzero(ca.which_depends(argument, x, 1, False))
            if len(used) == 1 and not argument.is_symbolic() and ca.is_linear(argument, x):
                slope = ca.jacobian(argument, x[used[0]])
                axes.append(used[0])
                places += [-ca.substitute(argument, x, ca.SX.zeros(x.shape)) / slope, 1 / slope]
        return np.array(axes, dtype=np.intp), Compiled([self.first.p], *places)

    def landmarks(self, axis: int, p: Array) -> tuple[Array, Array]:
        """Where the model bends along an axis, and over what width: a column for each bend.

        A function or power of `(x - 1500) / 100` bends near 1500, over a width of 100. No spacing
        of samples could be sure to find a narrow step or peak, but its formula gives it away.
        """
        axes, compiled = self._landmarks
        if axis not in axes:
            return np.empty((len(p), 0)), np.empty((len(p), 0))
        table = compiled(p).reshape(len(p), -1, 2)[:, axes == axis]
        return table[..., 0], table[..., 1]


def _is_feasible(violation: Array, miss: Array) -> Mask:
    return (violation <= FEASIBLE) & (miss <= FEASIBILITY_TOLERANCE)


def identity(row: Row) -> tuple[int, str, int]:
    """A key that is equal for rows that state the same."""
    return row.body.element_hash(), row.sense, row.limit.element_hash()
