"""Plots of studies and runs. Each draws on `ax`, or on a new figure, and returns the axes."""

from islands.plots.runs import progress, ranges
from islands.plots.studies import box, convergence, targets
from islands.plots.trusses import truss

__all__ = ["box", "convergence", "progress", "ranges", "targets", "truss"]
