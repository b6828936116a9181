"""How one population searches: the methods, their settings, and the constraint policies."""

from islands.algorithms.base import Algorithm, Context, NumPyAlgorithm
from islands.algorithms.constraints import SUMT, Feasibility, Penalty, Reject
from islands.algorithms.de import DifferentialEvolution
from islands.algorithms.hs import HarmonySearch
from islands.algorithms.msa import MelodySearch
from islands.algorithms.registry import get, names

__all__ = [
    "SUMT",
    "Algorithm",
    "Context",
    "DifferentialEvolution",
    "Feasibility",
    "HarmonySearch",
    "MelodySearch",
    "NumPyAlgorithm",
    "Penalty",
    "Reject",
    "get",
    "names",
]
