"""What a worker must know to solve scenarios, in a form that can travel to another machine."""

import ast
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property, lru_cache
from inspect import isfunction
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

from formulation import interrupts
from formulation.api import solve
from formulation.building.faults import reported_at
from formulation.building.loading import Extension, from_source
from formulation.errors import InputError
from formulation.inputs import Parameters
from formulation.solvers import batch_solver
from formulation.solvers.batch import Array, Batch, BatchSolver
from formulation.sweeps.certifying import Limits, certified
from formulation.sweeps.digests import code_digest
from formulation.sweeps.legend import legend_of

if TYPE_CHECKING:
    from formulation.solvers import ipopt
    from formulation.sweeps.fingerprint import Fingerprint

Answer = TypeVar("Answer")
Task: TypeAlias = Callable[["Job"], Answer]  # a worker's work on one chunk
Varied: TypeAlias = Mapping[str, Array]  # a chunk: the values of each parameter that varies

_ONE_AT_A_TIME = threading.Lock()  # a Dask worker has threads, and IPOPT's MUMPS cannot share


class WorkerError(InputError):
    """A worker or its cluster was lost."""


@dataclass(frozen=True)
class Job:
    """All that the scenarios of a sweep share: the solver, the base plant and the extensions."""

    solver: str
    base: Parameters
    extensions: tuple[Extension, ...]
    proof: Limits | None = None  # if each row is to be certified

    def __post_init__(self) -> None:
        self.base.declared.lifted(self.base)  # found now, so that a worker's copy has them

    @cached_property
    def search(self) -> BatchSolver:
        """The function that solves a chunk. It is kept, so that the model is compiled once."""
        return batch_solver(self.solver, self.base, self.extensions)

    @cached_property
    def models(self) -> "Fingerprint | None":
        """The fingerprint of the base plant's models, as they were first built."""
        return self.fingerprint(self.base)

    def fingerprint(self, plant: Parameters) -> "Fingerprint | None":
        """Return that of a plant's models, or None if the package's own code settles them."""
        if all(e.is_built_in for e in self.extensions):
            return None
        with interrupts.deferred():  # Ctrl-C within an import can spoil the exit status
            from formulation.sweeps.fingerprint import fingerprint  # it loads Pyomo
        with interrupts.watched():
            return fingerprint(plant, self.extensions)

    def shortcuts(self, trials: Varied) -> "ipopt.Shortcuts | None":
        """Return the quicker searches that will do, as tried on these few scenarios, if any."""
        if self.solver != "ipopt" or not trials:
            return None
        with interrupts.watched():
            return self._ipopt.shortcuts(trials)

    @property
    def _ipopt(self) -> "ipopt.BatchSolver":
        return cast("ipopt.BatchSolver", self.search)

    @cached_property
    def regions(self) -> list[int]:
        """The numbers of the regions that the solver compares."""
        if self.solver != "ipopt":  # the closed form has the paper's, whatever regions.py lists
            return [each.region for each in solve(self.base, solver=self.solver).regions]
        from formulation.building.models import regions_of  # imported here, as it loads Pyomo

        return list(filter(None, regions_of(self.extensions)))

    @cached_property
    def legend(self) -> dict[str, Any]:
        """The `attrs` that every table of this job has: see files/tables/printing.py."""
        model = next(iter(self._ipopt.base_models.values())) if self.solver == "ipopt" else None
        return legend_of(self.base, model)

    def prepare(self) -> None:
        """Import the solver and build the base plant's models, which needs no scenario."""
        with interrupts.deferred():  # Ctrl-C within an import can spoil the exit status
            _ = self.search
        with interrupts.watched():
            self.warnings()
        _ = self.models

    def warnings(self) -> list[str]:
        """Return the warnings of the base plant's models. The closed form has none."""
        return self._ipopt.warnings if self.solver == "ipopt" else []

    def solve(self, varied: Varied, shortcuts: "ipopt.Shortcuts | None") -> Batch:
        """Solve a chunk, given each varied parameter's values, and certify it if that was asked."""
        first = self.models
        batch = self._ipopt(varied, shortcuts) if shortcuts else self.search(varied)
        if self.proof:
            batch = certified(batch, varied, self.base, self.extensions, self.proof)
        if first and (self.proof or first.read & varied.keys()):  # each row ran the extensions
            _check_same(first, self.fingerprint(self.base), "later in the sweep")
        return batch

    def packed(self) -> bytes:
        """Return the job as bytes, for `solve_packed` in another process.

        An extension file is sent as its source and a function with its code, since the worker may
        be unable to import either.
        """
        import cloudpickle  # type: ignore[import-untyped]

        models = self.models
        files = [(e.name, e.source, e.is_model) if e.source else e for e in self.extensions]
        homes = {
            e.extend.__module__ for e in self.extensions if isfunction(e.extend) and not e.source
        }
        with ExitStack() as stack:
            for home in homes - cloudpickle.list_registry_pickle_by_value():
                if home in sys.modules and home.partition(".")[0] != "formulation":
                    cloudpickle.register_pickle_by_value(sys.modules[home])
                    stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[home])
            try:
                job = cloudpickle.dumps((self.solver, self.base, files, self.proof, models))
            except Exception as error:  # whatever an object that the function holds may raise
                raise InputError(
                    f"an extension cannot be sent to other processes: {error}."
                    " Put it in a file, or use one worker."
                ) from None
        return pickle.dumps((code_digest(), modules_beside(self.extensions), job))


def solve_packed(packed: bytes, task: Task[Answer]) -> Answer:
    """Carry out a task in a worker, given the bytes of `Job.packed`."""
    with _ONE_AT_A_TIME:
        return task(_unpacked(packed))


def modules_beside(extensions: Sequence[Extension]) -> dict[str, bytes]:
    """Return the source of the modules that extension files import from their own folders.

    The keys are paths. Each module comes after those that it imports, so they can be run in order.
    """
    found: dict[str, bytes] = {}
    seen = set()

    def visit(source: bytes, folder: Path) -> None:
        for path in (folder / f"{name}.py" for name in _imports(source)):
            if path not in seen and path.is_file():
                seen.add(path)
                visit(imported := path.read_bytes(), folder)
                found[str(path)] = imported

    for extension in extensions:
        if extension.source:
            visit(extension.source, Path(extension.name).parent)
    return found


def _imports(source: bytes) -> Iterator[str]:
    """Yield the name of each module that this source imports."""
    try:
        nodes = ast.walk(ast.parse(source))
    except SyntaxError:  # reported with its line if the module is ever imported
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module


@lru_cache(maxsize=1)  # so that a worker compiles the model once
def _unpacked(packed: bytes) -> Job:
    """Rebuild the job in a worker. Raise `InputError` if it has other code or another model."""
    digest, modules, job = pickle.loads(packed)
    if digest != code_digest():
        raise InputError(
            "a worker has another version of formulation, or an edited one."
            " Install the same code on every worker, and restart them."
        )
    for path, source in modules.items():
        module = sys.modules[Path(path).stem] = ModuleType(Path(path).stem)
        module.__file__ = path
        with reported_at(path, path):
            exec(compile(source, path, "exec"), vars(module))
    solver, base, files, proof, models = pickle.loads(job)
    extensions = tuple(from_source(*f) if isinstance(f, tuple) else f for f in files)
    rebuilt = Job(solver, base, extensions, proof)
    _check_same(models, rebuilt.models, "in a worker")
    return rebuilt


def _check_same(first: "Fingerprint | None", other: "Fingerprint | None", when: str) -> None:
    if first != other:
        raise InputError(
            f"the extensions built another model {when}. Keep the files that they open the same"
            " throughout and on every worker, and give any random numbers a seed."
        )
