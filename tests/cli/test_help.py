"""The help lists every command in full, and its examples run."""

import shlex

import pytest
from command import invoke

from formulation.cli import main


def listing():
    """The description and the example of each command, read from `formulation --help`."""
    lines = invoke("--help").stdout.partition("Commands:\n")[2].partition("\n\n")[0].splitlines()
    return {
        first.split()[0]: (first.split(maxsplit=1)[1], second.strip().removeprefix("$ "))
        for first, second in zip(lines[::2], lines[1::2], strict=True)
    }


def test_run_comes_first_and_no_description_is_cut_short():
    commands = listing()
    assert next(iter(commands)) == "run"
    assert commands.keys() == main.commands.keys()
    for description, _ in commands.values():
        assert description.endswith(".")
        assert not description.endswith("...")
    assert max(map(len, invoke("--help").stdout.splitlines())) <= 80


@pytest.mark.parametrize("name", main.commands)
@pytest.mark.slow
def test_the_example_is_in_the_help_of_its_command_and_runs_after_init(name):
    _, example = listing()[name]
    assert f"Example:\n  {example}\n" in invoke(name, "--help").stdout
    program, *arguments = shlex.split(example)
    assert (program, arguments[0]) == ("formulation", name)

    invoke("init")
    if name == "reproduce":  # its 130 solves by IPOPT have their own test
        arguments += ["--solver", "closed-form"]
    done = invoke(*arguments)
    assert done.exit_code == 0, done.output
