"""How one population searches: the methods, their settings, and the constraint policies."""

from islands.algorithms.base import Algorithm, Context, NumPyAlgorithm
from islands.algorithms.bbo import Biogeography
from islands.algorithms.cmaes import CMAES
from islands.algorithms.constraints import SUMT, Feasibility, Penalty, Reject
from islands.algorithms.de import DifferentialEvolution
from islands.algorithms.dhs import DifferentialHarmonySearch
from islands.algorithms.ep import EvolutionaryProgramming
from islands.algorithms.ga import GeneticAlgorithm
from islands.algorithms.ghs import GlobalBestHarmonySearch
from islands.algorithms.hs import HarmonySearch
from islands.algorithms.hsch import ChaoticHarmonySearch
from islands.algorithms.ihs import ImprovedHarmonySearch
from islands.algorithms.kh import KrillHerd
from islands.algorithms.lshade import LSHADE
from islands.algorithms.memory import EliteMemory
from islands.algorithms.msa import MelodySearch
from islands.algorithms.nghs import NovelGlobalHarmonySearch
from islands.algorithms.pso import ParticleSwarm
from islands.algorithms.registry import get, names
from islands.algorithms.sa import SimulatedAnnealing
from islands.algorithms.sqp import SQP
from islands.algorithms.teo import ThermalExchange

__all__ = [
    "CMAES",
    "LSHADE",
    "SQP",
    "SUMT",
    "Algorithm",
    "Biogeography",
    "ChaoticHarmonySearch",
    "Context",
    "DifferentialEvolution",
    "DifferentialHarmonySearch",
    "EliteMemory",
    "EvolutionaryProgramming",
    "Feasibility",
    "GeneticAlgorithm",
    "GlobalBestHarmonySearch",
    "HarmonySearch",
    "ImprovedHarmonySearch",
    "KrillHerd",
    "MelodySearch",
    "NovelGlobalHarmonySearch",
    "NumPyAlgorithm",
    "ParticleSwarm",
    "Penalty",
    "Reject",
    "SimulatedAnnealing",
    "ThermalExchange",
    "get",
    "names",
]
