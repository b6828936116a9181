"""Rank tests. A feasible run beats an infeasible one, a smaller violation a larger, and any run a failed one."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from islands.studies.rows import Row
from islands.studies.statistics import feasible_values, moments

if TYPE_CHECKING:
    from islands.studies.study import Study

PAIRWISE = ("problem", "a", "b", "a_wins", "p", "p_holm", "better", "note")
# The normal approximation is poor for few runs with ties, so up to this many are permuted in full.
PERMUTED_RUNS = 14
FEWEST_PROBLEMS = 2
ALL_TIED = "all tied"


def pairwise(study: "Study", baseline: str | None, alpha: float) -> pd.DataFrame:
    lines = []
    for i, problem in enumerate(study.problems):
        sign = study._sign(i)
        keys = {
            label: [_standing(row, sign) for row in rows]
            for label, rows in zip(study.algorithms, study._cells[i], strict=True)
            if rows
        }
        pairs = [
            (b, a) if b == baseline else (a, b)
            for a, b in itertools.combinations(keys, 2)
            if baseline in (None, a, b)
        ]
        tests = [_mann_whitney(keys[a], keys[b]) for a, b in pairs]
        corrected = holm([p for _, p, _ in tests])
        for (a, b), (wins, p, note), p_holm in zip(pairs, tests, corrected, strict=True):
            runs = len(keys[a]), len(keys[b])
            # Even a clean sweep of every pair could not pass the correction.
            if not note and p_holm > alpha and 2 * len(pairs) / math.comb(sum(runs), runs[0]) > alpha:
                note = "too few runs"
            better = (a if wins > 0.5 else b) if p_holm <= alpha and wins != 0.5 else None
            lines.append((problem, a, b, wins, p, p_holm, better, note))
    return pd.DataFrame(lines, columns=list(PAIRWISE))


def holm(p_values: Sequence[float]) -> np.ndarray:
    p = np.array(p_values, dtype=float)
    order = np.argsort(p, kind="stable")
    p[order] = np.minimum(1.0, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return p


def _standing(row: Row, sign: float) -> tuple[float, float]:
    return (math.inf, 0.0) if row.error is not None else (row.violation, sign * row.fun)


def _ranks(keys: Sequence[tuple[float, ...]]) -> np.ndarray:
    place = {key: k for k, key in enumerate(sorted(set(keys)))}
    return stats.rankdata([place[key] for key in keys])


def _mann_whitney(
    a: list[tuple[float, float]], b: list[tuple[float, float]]
) -> tuple[float, float, str | None]:
    """The chance that a run of `a` beats one of `b` with ties as half, the two-sided p, and a note."""
    ranks = _ranks(a + b)
    distinct = len(set(ranks))
    if distinct == 1:
        return 0.5, 1.0, ALL_TIED
    test = stats.mannwhitneyu(ranks[: len(a)], ranks[len(a) :])
    p = _permuted_p(ranks, len(a)) if distinct < len(ranks) <= PERMUTED_RUNS else float(test.pvalue)
    return 1 - test.statistic / (len(a) * len(b)), p, None


def _permuted_p(ranks: np.ndarray, first: int) -> float:
    """As SciPy's PermutationMethod, which ranks every permutation anew and so takes long for many pairs."""
    sums, observed = ranks[_subsets(len(ranks), first)].sum(axis=1), ranks[:first].sum()
    return min(1.0, 2 * float(min((sums <= observed).mean(), (sums >= observed).mean())))


@functools.cache
def _subsets(count: int, size: int) -> np.ndarray:
    return np.array(list(itertools.combinations(range(count), size)), dtype=np.int8)


def friedman(study: "Study") -> pd.DataFrame:
    """Over the problems on which every algorithm has a run."""
    ranks = np.array(
        [
            _ranks([_overall(rows, study._sign(i)) for rows in cells])
            for i, cells in enumerate(study._cells)
            if all(cells)
        ]
    ).reshape(-1, len(study.algorithms))
    statistic, p, note = _friedman_test(ranks)
    table = pd.DataFrame({"algorithm": study.algorithms})
    table["mean_rank"] = ranks.mean(axis=0) if len(ranks) else math.nan
    table["firsts"] = (ranks == ranks.min(axis=1, keepdims=True)).sum(axis=0)
    table = table.assign(problems=len(ranks), statistic=statistic, p=p, note=note)
    return table.sort_values("mean_rank", kind="stable", ignore_index=True)


def _overall(rows: list[Row], sign: float) -> tuple[float, float]:
    """Orders algorithms on one problem: by their feasible share, then by their mean."""
    values = feasible_values(rows)
    if len(values):
        return -len(values) / len(rows), sign * moments(np.sort(values))[0]
    return 0.0, float(np.median([_standing(row, sign)[0] for row in rows]))


def _friedman_test(ranks: np.ndarray) -> tuple[float, float, str | None]:
    problems, algorithms = ranks.shape
    if algorithms < 2 or problems < FEWEST_PROBLEMS:
        return math.nan, math.nan, f"too few {'algorithms' if algorithms < 2 else 'problems'}"
    if (ranks == ranks[:, :1]).all():
        return 0.0, 1.0, ALL_TIED
    if algorithms == 2:
        # With two algorithms Friedman's test is the sign test, whose p is exact.
        wins, losses = int((ranks[:, 0] == 1).sum()), int((ranks[:, 0] == 2).sum())
        return (
            (wins - losses) ** 2 / (wins + losses),
            stats.binomtest(wins, wins + losses).pvalue,
            "sign test",
        )
    test = stats.friedmanchisquare(*ranks.T)
    return (
        float(test.statistic),
        float(test.pvalue),
        "p is rough with few problems" if problems < 10 else None,
    )
