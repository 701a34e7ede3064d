"""One file for each command: its options, its call to the package, and its report.

Two commands are too long for one file. `run` has its report in run_report.py. `sweep` is solved and
saved by sweep_running.py, and has its report in sweep_report.py.

A command imports the solvers, pandas and matplotlib inside its function, once its input is read.
"""
