"""Melody search (Ashrafi and Dariane, 2011): one player. The coordinator sets the stage and the ranges."""

from dataclasses import dataclass

import numpy as np

from islands.algorithms.base import MAX_POPULATION
from islands.algorithms.draws import below, uniform
from islands.algorithms.harmony import Harmony, decaying_bandwidth, neighbour, replace_worst, rising_par
from islands.algorithms.rows import REAL, best_member, clip
from islands.algorithms.settings import setting
from islands.algorithms.state import Kernel, State, compiled


@dataclass(frozen=True, kw_only=True)
class MelodySearch(Harmony):
    """Players improvise alone for the share `sis` of the run, then draw within the range of their best melodies.

    `sync_every` is the number of iterations between range updates: 1 is the published method, and the default
    gives about 200 updates a run. `cross_variable` copies values between variables in alternate iterations, as
    published; it favours optima whose coordinates are all equal.
    """

    name = "msa"
    default_islands = 5
    memory_size: int = setting(5, 1, MAX_POPULATION)
    pmcr: float = setting(0.98, 0, 1)
    par_min: float = setting(0.01, 0, 1)
    par_max: float = setting(0.99, 0, 1)
    bandwidth_min: float = setting(5e-9, high=1, above=0)
    bandwidth_max: float = setting(5e-3, high=1, above=0)
    sis: float = setting(0.1, 0, 1)
    sync_every: int | None = setting(None, 1, kind=int)
    cross_variable: bool = setting(True)

    def kernels(self) -> tuple[Kernel, ...]:
        return propose, replace_worst

    def prepare(self, s: State) -> None:
        s.add(range_low=np.zeros(s.dim), range_high=np.ones(s.dim), reals=np.flatnonzero(s.kinds == REAL))


@compiled
def propose(s: State) -> None:
    par, bandwidth, best = rising_par(s), decaying_bandwidth(s), best_member(s)
    across = s.cross_variable and s.generation % 2 == 0
    for j in range(s.dim):
        if uniform(s.rng) >= s.pmcr:
            pitch = s.range_low[j] + uniform(s.rng) * (s.range_high[j] - s.range_low[j])  # Eq. 3.23, 3.24
        elif uniform(s.rng) < par:
            pitch = s.x[best, j]  # Eq. 3.22
        elif s.kinds[j] == REAL:
            source = s.reals[below(s.rng, s.reals.shape[0])] if across else j  # Eq. 3.19, 3.18
            pitch = clip(s.x[below(s.rng, s.size), source] + (2.0 * uniform(s.rng) - 1.0) * bandwidth)
        else:
            pitch = s.x[below(s.rng, s.size), j]
            # A continuous step may be tiny; a discrete variable must likewise be able to stay.
            if uniform(s.rng) < 0.5:
                pitch = neighbour(s, pitch, j)
        s.x[s.trial, j] = pitch
