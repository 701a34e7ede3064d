"""One file for each command. They import solvers, pandas and matplotlib only when they run."""
