"""A case is one drawn model with the plants of its sweep. Its name and seed determine it."""

from dataclasses import dataclass
from zlib import crc32

from numpy.random import default_rng

from .draws import Draw
from .families import FAMILIES
from .model import Model, Plant
from .plants import base_plant, row_plant

ROWS = 12  # plants for each model: enough that a sweep's rows have different best peaks


@dataclass(frozen=True)
class Case:
    """Model `number` of a family. Adding a family changes no case of the others."""

    family: str
    number: int
    seed: int
    rows: int = ROWS

    def draw(self) -> tuple[Model, Plant, list[Plant]]:
        """The model, the base plant that it is scaled to, and the plant of each row."""
        rng = default_rng([self.seed, crc32(self.family.encode()), self.number])
        base = base_plant(rng)
        model = FAMILIES[self.family](Draw(rng, base))
        return model, base, [row_plant(rng, base) for _ in range(self.rows)]

    def command(self, row: int) -> str:
        """The command that repeats one pair and shows it in full."""
        options = f"--seed {self.seed} --rows {self.rows} --only {self.family}:{self.number}:{row}"
        return f"python -m benchmarks.stress {options}"


def cases(pairs: int, seed: int, families: list[str], rows: int = ROWS) -> list[Case]:
    """Cases with so many pairs in all. The families take turns."""
    return [
        Case(families[i % len(families)], i // len(families), seed, min(rows, pairs - done))
        for i, done in enumerate(range(0, pairs, rows))
    ]
