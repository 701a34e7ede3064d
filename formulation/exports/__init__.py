"""Write the model, as extended, for another solver or for a paper."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path

from formulation.api import solve
from formulation.building.loading import Extension, ExtensionLike, declared_by, load_extensions
from formulation.errors import InputError, ModelError
from formulation.exports import folder
from formulation.inputs import Parameters

FORMATS = {
    "latex": ("model.tex", "model-appendix.tex"),
    "nl": ("region{}.nl", "region{}.row", "region{}.col"),
    "gams": ("region{}.gms",),
}


def export(
    parameters: Mapping[str, float | str],
    format: str,
    out: str | PathLike[str],
    *,
    extensions: Iterable[ExtensionLike] = (),
    regions: Iterable[int] | None = None,
) -> list[Path]:
    """Write the model as "latex", "nl" or "gams" in the folder `out`, and return the files.

    `regions` has the numbers of those to write. The default is all.
    """
    if format not in FORMATS:
        raise InputError(f"There is no format {format!r}. Choose one of {', '.join(FORMATS)}.")
    loaded = load_extensions(extensions)
    checked = Parameters(parameters, declared_by(loaded))
    # Imported on use: Pyomo and SymPy take a second to load.
    from formulation.building.models import build_model
    from formulation.regions import REGIONS

    if not isinstance(regions, Iterable | None) or not (
        chosen := list(REGIONS if regions is None else regions)
    ):
        raise InputError("`regions` takes a list of one or more. Write regions=[1].")
    folder.check(Path(out), (name.format(r) for r in chosen for name in FORMATS[format]))
    built = {region: build_model(checked, region, extensions=loaded) for region in chosen}
    models = {region: built[region] for region in REGIONS if region in built}

    if format == "latex":
        from formulation.exports.latex import latex_files

        return folder.write(Path(out), latex_files(models, checked, loaded))

    from formulation.exports.solver_files import gams_files, nl_files

    write, starts = nl_files if format == "nl" else gams_files, _starts(checked, loaded)
    files = {
        f"region{region}{suffix}": text
        for region, m in models.items()
        for suffix, text in write(
            m, starts.get(region, {}), f"{folder.MARK}: region {region}"
        ).items()
    }
    return folder.write(Path(out), files)


def _starts(parameters: Parameters, extensions: Sequence[Extension]) -> dict[int, dict[str, float]]:
    """Each region's best plan, or failing that the best of all. It also sets the scale of time."""
    starts = {}
    with suppress(ModelError):  # a model that IPOPT refuses, with integers say, may suit another
        result = solve(parameters, extensions=extensions)
        for region in result.regions:
            plan = result if region.T is None else region
            if plan.t1 is not None and plan.T is not None:
                starts[region.region] = {"t1": plan.t1, "T": plan.T, **plan.decisions}
    return starts
