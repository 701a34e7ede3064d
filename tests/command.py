"""Run the command line, in this process or in a new one."""

import os
import subprocess

from click.testing import CliRunner

from formulation.cli import main


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def process(*command, check=True, **environment):
    return subprocess.run(
        command, capture_output=True, text=True, env=os.environ | environment, check=check
    )
