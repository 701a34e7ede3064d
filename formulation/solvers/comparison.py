"""How far a result is from the closed-form solver's."""

from dataclasses import dataclass

from formulation.results import RegionResult, Result, Status

PROFIT_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Comparison:
    """The benchmark's answer, and its relative differences where both solvers have a plan."""

    agrees: bool
    status: Status
    region: int | None
    profit: float | None
    profit_difference: float | None
    t1_difference: float | None
    differing_regions: tuple[int, ...]


def compare(result: Result, benchmark: Result) -> Comparison:
    """Compare two results. They agree if status and profit do, overall and in every region.

    If an edit has added or removed a region, only the two best plans are compared.
    """
    differing: tuple[int, ...] = ()
    if [each.region for each in result.regions] == [each.region for each in benchmark.regions]:
        pairs = zip(result.regions, benchmark.regions, strict=True)
        differing = tuple(ours.region for ours, theirs in pairs if not _agree(ours, theirs))
    return Comparison(
        agrees=_agree(result, benchmark) and not differing,
        status=benchmark.status,
        region=benchmark.region,
        profit=benchmark.profit,
        profit_difference=_difference(result.profit, benchmark.profit),
        t1_difference=_difference(result.t1, benchmark.t1),
        differing_regions=differing,
    )


def _agree(a: Result | RegionResult, b: Result | RegionResult) -> bool:
    if a.profit is None or b.profit is None:
        return a.status == b.status
    # A plant that just breaks even has a profit made of rounding errors in its large terms.
    rounding = 1e-13 * sum(map(abs, b.profit_terms.values()))
    return abs(a.profit - b.profit) <= PROFIT_TOLERANCE * abs(b.profit) + rounding


def _difference(a: float | None, b: float | None) -> float | None:
    if a is None or b is None:
        return None
    return 0.0 if a == b else abs(a - b) / max(abs(a), abs(b))
