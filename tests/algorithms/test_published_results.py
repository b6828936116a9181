"""Whole runs against published figures. benchmarks/published.py has the full tables."""

import numpy as np
import pytest
from pytest import approx

import islands
from islands.algorithms import SUMT, Penalty, get

# Bazaraa, Sherali and Shetty's example, recomputed: mu, the penalized optimum, and its value.
SUMT_TABLE = [
    (0.1, 1.453875, 0.760762, 0.276589),
    (1, 1.168725, 0.740673, 0.966169),
    (10, 0.990615, 0.842458, 1.712947),
    (100, 0.950764, 0.887468, 1.918405),
    (1000, 0.946109, 0.893442, 1.943350),
]
PENALTY_EXAMPLES = {
    "penalty-1": (2, [1, 1]),
    "penalty-2": (-7.161290, [35 / 31, 24 / 31]),
    "penalty-3": (-6.613085, [0.658872, 0.868226]),
    "penalty-4": (1.946184, [0.945583, 0.894127]),
}
APPLICATIONS = {
    "welded-beam": 1.7248523,
    "pressure-vessel": 6059.714335,
    "spring": 0.01266523,
    "knapsack": 295,
    "overspeed": 0.9999546747,
    "muskingum": 36.76789,
}


def solve(problem, algorithm="de", max_evals=40_000, seed=1, **keywords):
    return islands.minimize(
        problem, algorithm=algorithm, max_evals=max_evals, seed=seed, backend="local", **keywords
    )


@pytest.mark.parametrize(
    ("name", "settings", "published"),
    [
        ("hs", {"par": 0.35, "bandwidth": 0.005}, 5.8305e5),
        ("dhs", {}, 6.3777e5),
        ("hsch", {}, 4.5098e2),
    ],
)
def test_a_row_of_the_ave_table(name, settings, published):
    problem, method = islands.problems.get("ave2", dim=50), get(name, memory_size=15, hmcr=0.6, **settings)
    mean = np.mean([solve(problem, method, 10_015, seed).fun for seed in range(10)])
    assert published / 2 < mean < published * 2


@pytest.mark.parametrize(
    "archipelago", [{}, {"n_islands": 3, "migration": "ring", "max_evals": 120_000}], ids=str
)
def test_sumt_follows_the_published_rounds(archipelago):
    result = solve("penalty-4", constraint_handling="sumt", **archipelago)
    rounds = result.rounds[["mu", "x1", "x2", "penalized"]]
    np.testing.assert_allclose(rounds[:5], SUMT_TABLE, atol=1e-4)
    assert "SUMT converged" in result.message and result.feasible and len(rounds) < 10


def test_sumt_does_not_stop_on_a_round_that_missed_its_optimum():
    # No constraint binds, so the penalty is 0 from the start; but 100 evaluations are far from the optimum.
    result = solve(lambda x: x @ x, bounds=[(-9, 5)] * 4, max_evals=1000, constraint_handling=SUMT())
    assert len(result.rounds) > 1


# DE stalls in the valley that a fixed, large penalty makes of an equality.
@pytest.mark.parametrize(
    ("policy", "algorithm"), [("feasibility", "de"), ("reject", "de"), ("penalty", "lshade"), ("sumt", "de")]
)
@pytest.mark.parametrize("name", PENALTY_EXAMPLES)
def test_the_penalty_examples_reach_their_answers(name, policy, algorithm):
    result, (value, point) = (
        solve(name, algorithm, 20_000, constraint_handling=policy),
        PENALTY_EXAMPLES[name],
    )
    assert result.feasible
    assert result.fun == approx(value, abs=1e-3) and result.x == approx(point, abs=5e-3)


@pytest.mark.parametrize("mu", [2, 10])
def test_a_fixed_penalty_steers_to_its_own_optimum_and_reports_the_raw_objective(mu):
    result = solve("penalty-1", max_evals=4000, constraint_handling=Penalty(mu=mu), record=True)
    last = result.evaluations[["x1", "x2"]].to_numpy()[-1]
    assert last == approx([np.sqrt(1 - 1 / mu)] * 2, abs=1e-4)
    assert result.fun == approx(result.x @ result.x)


@pytest.mark.parametrize("name", APPLICATIONS)
def test_each_application_is_solved(name):
    results = [solve(name, seed=seed) for seed in range(3)]
    assert all(result.feasible for result in results)
    assert np.median([result.fun for result in results]) == approx(APPLICATIONS[name], rel=1e-3)
