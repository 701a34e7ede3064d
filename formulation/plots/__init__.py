"""Draw results as matplotlib figures for a notebook, or as PNG and PDF files.

- run.py, sweep.py, sensitivity.py, compare.py, surface.py and frontier.py each draw the result of
  the command of that name.
- regions.py gives each region its colour and marker, and shades or marks where it wins.
- labels.py names each quantity on an axis, with its symbol and its unit.
- fonts.py finds a font for labels in scripts such as Chinese.
- style.py has the look that all pictures share, and turns a figure into files.
"""

from formulation.plots.compare import compare_figure
from formulation.plots.frontier import frontier_figure
from formulation.plots.run import run_figures, run_files
from formulation.plots.sensitivity import tornado_figure
from formulation.plots.style import picture_files
from formulation.plots.surface import surface_figures
from formulation.plots.sweep import sweep_figures, sweep_files

__all__ = [
    "compare_figure",
    "frontier_figure",
    "picture_files",
    "run_figures",
    "run_files",
    "surface_figures",
    "sweep_figures",
    "sweep_files",
    "tornado_figure",
]
