"""What a family draws its coefficients from: random numbers, and the scales of a plant."""

from math import inf
from typing import Any

from numpy.random import Generator

from .equations import evaluate
from .model import Decision, Model, Plant
from .reference import optimum


class Draw:
    """`plant` is the base of a sweep, and `best` is its evaluated optimum with no extension."""

    def __init__(self, rng: Generator, plant: Plant) -> None:
        self.rng = rng
        self.plant = plant
        self.best = evaluate(Model(), plant, optimum(Model(), plant).plan)
        self.T = float(self.best.T)
        # Setups and orders per unit time: about what a poor choice of T can lose.
        self.stake = (plant["S"] + plant["A"]) / self.T

    def uniform(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        """A number whose logarithm is uniform."""
        return low * (high / low) ** self.uniform(0, 1)

    def choice(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def worth(self, lever: str, cut: float) -> float:
        """The profit gained by cutting a parameter, or "emissions", by a share."""
        if lever == "emissions":
            return cut * self.plant["p_c"] * float(self.best.emissions)
        changed = self.plant | {lever: self.plant[lever] * (1 - cut)}
        return optimum(Model(), changed).profit - float(self.best.profit)

    def bound(self, size: float) -> float:
        """An upper bound that is tight, loose, very loose or absent."""
        return size * self.choice(
            self.uniform(1, 3), self.scale(10, 1e3), self.scale(1e3, 1e7), inf
        )

    def decision(self, size: float, *, signed: bool = False, reach: float = 3.0) -> Decision:
        """A decision of about this size, with random bounds, initial value and unit."""
        high = self.bound(size)
        low = -self.bound(size) if signed else 0.0
        far = size * self.scale(10, 1e3) * (self.choice(-1, 1) if signed else 1)
        start = self.choice(None, 0.0, min(max(far, low), high))
        unit = self.choice(1.0, 10.0 ** int(self.rng.integers(-6, 7)))
        return Decision(size, low, high, start, unit, reach)
