"""Pictures: matplotlib figures for a notebook, and the same as PNG and PDF files."""

from formulation.plots.sweep import sweep_figures, sweep_files

__all__ = ["sweep_figures", "sweep_files"]
