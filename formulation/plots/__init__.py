"""Pictures: matplotlib figures for a notebook, and the same as PNG and PDF files."""

from formulation.plots.frontier import frontier_figure
from formulation.plots.run import run_figures, run_files
from formulation.plots.sensitivity import tornado_figure
from formulation.plots.style import picture_files
from formulation.plots.sweep import sweep_figures, sweep_files

__all__ = [
    "frontier_figure",
    "picture_files",
    "run_figures",
    "run_files",
    "sweep_figures",
    "sweep_files",
    "tornado_figure",
]
