"""`load` and `solve`, for use from Python."""

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

from formulation import interrupts
from formulation.building.loading import ExtensionLike, declared_by, load_extensions
from formulation.files import data
from formulation.inputs import Parameters
from formulation.inputs.declarations import built_in_parameters
from formulation.results import Result
from formulation.solvers import check_solver


def load(
    path: str | PathLike[str],
    *,
    extensions: Iterable[ExtensionLike] | None = None,
    encoding: str | None = None,
    model: ExtensionLike | None = None,
) -> Parameters:
    """Read and check a data file. Raises `InputError` with the file, line, cause and fix.

    `path` may also be a CSV or xlsx table, JSON, TOML, or a saved result.json or run folder. A
    warning names anything in it that was left out. Give `extensions` if the file has parameters
    that your own extensions declare, and `encoding` if it is in a code page such as "big5".
    Give `model` if the data is for a model of your own.
    """
    loaded = load_extensions(extensions or (), model)
    optional = built_in_parameters().values() if extensions is None else ()
    parameters, notes = data.read(Path(path), declared_by(loaded), (), encoding, optional)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return parameters


@interrupts.watched()
def solve(
    parameters: Mapping[str, float | str],
    *,
    solver: str = "ipopt",
    extensions: Iterable[ExtensionLike] = (),
    model: ExtensionLike | None = None,
) -> Result:
    """The most profitable plan over all regions. Check `status` before using it.

    "ipopt" solves the Pyomo model as it stands. "closed-form" solves the published model,
    whatever has been edited, and refuses extensions. `model` is a Python file with a function
    `formulate(m)`, or such a function, to solve in place of the paper's model.
    """
    loaded = load_extensions(extensions, model)
    check_solver(solver, loaded)
    checked = Parameters(parameters, declared_by(loaded))
    # Imported on use: Pyomo and IPOPT take a second to load.
    if solver == "ipopt":
        from formulation.solvers import ipopt

        return ipopt.solve(checked, loaded)
    from formulation.solvers import closed_form

    return closed_form.solve(checked)
