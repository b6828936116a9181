"""What the harmony family shares: a memory, one improvisation at a time, and pitch adjustment."""

import math
from dataclasses import dataclass

from islands.algorithms.base import MAX_POPULATION, CompiledAlgorithm
from islands.algorithms.draws import below, uniform
from islands.algorithms.rows import ORDERED, REAL, better, clip, copy_row, level, worst_member
from islands.algorithms.settings import setting
from islands.algorithms.state import State, compiled


@dataclass(frozen=True, kw_only=True)
class Harmony(CompiledAlgorithm):
    memory_size: int = setting(10, 1, MAX_POPULATION)

    def member_count(self, dim: int, budget: int) -> int:
        return self.memory_size

    def batch_size(self, dim: int, budget: int) -> int:
        return 1


@compiled
def adjust(s: State, pitch: float, j: int, bandwidth: float) -> float:
    """A pitch near the given one: within the bandwidth, a neighbouring value, or another choice."""
    if s.kinds[j] == REAL:
        return clip(pitch + (2.0 * uniform(s.rng) - 1.0) * bandwidth)
    return neighbour(s, pitch, j)


@compiled
def neighbour(s: State, pitch: float, j: int) -> float:
    levels = s.levels[j]
    at = level(pitch, levels)
    if s.kinds[j] == ORDERED:
        at += 1 if at == 0 or (at < levels - 1 and uniform(s.rng) < 0.5) else -1
    else:
        at = (at + 1 + below(s.rng, levels - 1)) % levels
    return clip((at + 0.5) / levels)


@compiled
def rising_par(s: State) -> float:
    return s.par_min + (s.par_max - s.par_min) * s.progress  # Eq. 3.14


@compiled
def decaying_bandwidth(s: State) -> float:
    # Eq. 3.13, whose printed ratio is upside down.
    return s.bandwidth_max * math.exp(math.log(s.bandwidth_min / s.bandwidth_max) * s.progress)


@compiled
def replace_worst(s: State) -> None:
    worst = worst_member(s)
    if better(s, s.trial, worst):
        copy_row(s, worst, s.trial)
