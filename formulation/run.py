"""`python -m formulation.run DATA`, the same as `formulation run DATA`."""

from formulation.cli.commands.run import run

if __name__ == "__main__":
    run()
