"""The options that several commands take, and the class that turns a fault into a message."""

import io
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import click

from formulation import interrupts
from formulation.building.fixing import Fix, fix
from formulation.building.freeing import Free, free
from formulation.building.loading import (
    PLANT,
    Extension,
    check_topics,
    declared_by,
    load_extensions,
)
from formulation.certificates import GAP, TIME_LIMIT, check_certify
from formulation.cli.output import INTERRUPTED, printable, refuse
from formulation.errors import InputError, ModelError
from formulation.files.data import read
from formulation.files.text import code_page
from formulation.inputs import Parameters
from formulation.inputs.checks import Entry
from formulation.inputs.declarations import Declared
from formulation.inputs.signs import narrowed
from formulation.schema import Parameter
from formulation.solvers import SOLVERS

HELP = {"help_option_names": ["-h", "--help"]}

_ENCODING = "formulation.encoding"  # a key in click's context

_Callback = TypeVar("_Callback", bound=Callable[..., Any])


class Command(click.Command):
    """A command whose faults end in a message and an exit status, never in a traceback.

    `example` is a whole command line. It is shown in the command's help and in the list of
    commands.
    """

    def __init__(self, *arguments: Any, example: str, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.example = example
        self.context_settings.update(HELP)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Example"):
            formatter.write(f"  {self.example}\n")  # never wrapped, so that it can be copied

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # for terminals that are not UTF-8
        try:
            with interrupts.watched():
                return super().invoke(ctx)
        except (InputError, ModelError) as error:
            refuse(str(error))
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            with suppress(OSError):
                sys.stdout.close()  # otherwise Python tries the failed write again at the exit
            place = error.filename or "where the output goes"
            refuse(f"{error.strerror or error}. Check {place}.")
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            sys.exit(INTERRUPTED)


def _together(*options: Callable[[Any], Any]) -> Callable[[_Callback], _Callback]:
    """Return one decorator that adds all of these options, in the order given."""

    def decorate(callback: _Callback) -> _Callback:
        for option in reversed(options):
            callback = option(callback)
        return callback

    return decorate


def _keep_encoding(context: click.Context, option: click.Parameter, name: str | None) -> None:
    """Check --encoding, and keep it for `named_encoding`, so that no command has to pass it on."""
    try:
        code_page(name)
    except InputError as error:
        refuse(str(error))
    context.meta[_ENCODING] = name


def named_encoding() -> str | None:
    """Return the --encoding of the command that is running, if it was given one."""
    return click.get_current_context().meta.get(_ENCODING)


def _keep(context: click.Context, option: click.Parameter, value: object) -> None:
    """Keep an option's value in the context, so that no command has to pass it on."""
    context.meta[f"formulation.{option.name}"] = value


def named_model() -> str:
    """Return the --model of the command that is running."""
    return click.get_current_context().meta.get("formulation.model", PLANT)


def refuse_own_model(command: str) -> None:
    """Raise `InputError` if a command that is about the paper's model was given another."""
    if named_model() != PLANT:
        raise InputError(
            f"`{command}` needs the paper's model, and cannot use {named_model()}."
            " Leave out --model."
        )


model_option = click.option(
    "--model",
    default=PLANT,
    metavar="NAME|FILE.py",
    callback=_keep,
    expose_value=False,
    help="Solve the retailer, or the model in a file, in place of the paper's plant.",
)
encoding_option = click.option(
    "--encoding",
    metavar="NAME",
    callback=_keep_encoding,
    expose_value=False,
    help="The code page of files that are not Unicode, such as big5, gbk or cp1250.",
)

data_argument = _together(click.argument("data", type=click.Path(path_type=Path)), encoding_option)

model_options = _together(
    model_option,
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="NAME=VALUE",
        help="Override a parameter, as in M=55/365 or S=x1.2. Repeatable.",
    ),
    click.option(
        "--with",
        "changes",
        multiple=True,
        metavar="NAME|FILE.py",
        help="Change the model by a built-in extension or a Python file. Repeatable.",
    ),
    click.option(
        "--free",
        "freed",
        multiple=True,
        metavar="NAME=LOW:HIGH",
        help="Make a parameter a decision within these bounds. Repeatable.",
    ),
    click.option(
        "--fix",
        multiple=True,
        metavar="NAME=VALUE",
        callback=_keep,
        expose_value=False,
        help="Hold a decision at this value, and optimise the rest. Repeatable.",
    ),
)

solver_option = click.option(
    "--solver",
    type=click.Choice(SOLVERS),
    default="ipopt",
    show_default=True,
    help="The closed form solves only the published model.",
)

certify_options = _together(
    click.option("--certify", is_flag=True, help="Prove that no plan is better."),
    click.option(
        "--gap", type=float, metavar="X", help=f"The relative gap to prove.  [default: {GAP}]"
    ),
    click.option(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help=f"For each proof.  [default: {TIME_LIMIT:g}]",
    ),
)

save_options = _together(
    click.option(
        "--out",
        type=click.Path(file_okay=False, path_type=Path),
        default="runs",
        metavar="DIR",
        show_default=True,
        help="Where the run's new folder goes.",
    ),
    click.option("--no-save", is_flag=True, help="Do not save the run."),
)

plot_option = click.option(
    "--plot", is_flag=True, help="Save pictures in the run's folder, as PNG and PDF."
)

output_option = click.option(
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write the table as .csv, .xlsx or .tex.",
)


def check_plot(plot: bool, no_save: bool) -> None:
    """Raise `InputError` if pictures are asked for with no folder to save them in."""
    if plot and no_save:
        raise InputError(
            "--plot saves pictures in the run's folder, and --no-save makes none."
            " Leave out one of them. --out DIR puts the folder elsewhere."
        )


def certify_limits(certify: bool, gap: float | None, time_limit: float | None) -> dict[str, float]:
    """Check `certify_options`, and return the limits that were given, as arguments of `certify`."""
    limits = {k: v for k, v in {"gap": gap, "time_limit": time_limit}.items() if v is not None}
    if certify:
        check_certify(**limits)
    elif limits:
        raise InputError("--gap and --time-limit are for a certificate. Add --certify.")
    return limits


def read_model(
    data: Path, settings: Sequence[str], changes: Sequence[str], freed: Sequence[str]
) -> tuple[Parameters, tuple[Extension, ...]]:
    """Load and check the parameters, the model and the extensions that a command was given.

    `data` is the data file. `settings`, `changes` and `freed` are the values of --set, --with and
    --free.
    """
    extensions = named_extensions(changes, freed)
    parameters = read_data(data, settings, declared_by(extensions))
    check_topics(extensions, parameters.left_out)
    return parameters, extensions


def named_extensions(changes: Sequence[str], freed: Sequence[str]) -> tuple[Extension, ...]:
    """Load the --model of the command that is running, with its --with, --free and --fix."""
    fixed = click.get_current_context().meta.get("formulation.fix", ())
    return load_extensions([*changes, *map(read_free, freed), *map(read_fix, fixed)], named_model())


def read_data(
    data: Path, settings: Sequence[str], declared: Declared, optional: Iterable[Parameter] = ()
) -> Parameters:
    """Read the data file and each --set. Notes on what was not read go to standard error."""
    parameters, notes = read(
        data, declared, map(read_setting, settings), named_encoding(), optional
    )
    for note in notes:
        click.echo(f"Note: {printable(note)}", err=True)
    return parameters


def read_setting(setting: str) -> Entry:
    """Read one --set, as an entry that replaces the data file's."""
    name, equals, value = narrowed(setting).partition("=")
    if not equals:
        raise InputError(f"--set {setting}: there is no `=`. Write NAME=VALUE, as in p_c=2.")
    return Entry(name.strip(), value, f"--set {setting}")


def read_free(text: str) -> Free:
    """Read one --free, and return the extension that makes the parameter a decision."""
    name, _, bounds = text.partition("=")
    try:
        if bounds.count(":") != 1:
            raise InputError("write NAME=LOW:HIGH, as in M=30/365:90/365.")
        return free(name.strip(), *bounds.split(":"))
    except InputError as error:
        raise InputError(f"--free {text}: {error}") from None


def read_fix(text: str) -> Fix:
    """Read one --fix, and return the extension that holds the decision."""
    name, equals, value = narrowed(text).partition("=")
    try:
        if not equals:
            raise InputError("there is no `=`. Write NAME=VALUE, as in T=90/365.")
        return fix(name.strip(), value)
    except InputError as error:
        raise InputError(f"--fix {text}: {error}") from None
