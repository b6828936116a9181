"""BBO, krill herd, TEO and elite memory, against values worked out from their equations."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import islands
from islands.algorithms import EliteMemory, NumPyAlgorithm, ThermalExchange, get

RANKS = np.array([0.2, 0.4, 0.6, 0.8])
HABITATS = np.repeat(RANKS[:, None], 20_000, axis=1)
HERD = np.array([[0.3, 0.3], [0.6, 0.5], [0.61, 0.52], [0.4, 0.7]])
STILL = dict.fromkeys(["induced_speed", "foraging_speed", "diffusion_speed", "crossover", "mutation"], 0)


def test_bbo_migrates_by_linear_rates_and_roulette(bench):
    trials = bench("bbo", HABITATS, population_size=4, mutation=0, immigration=0.8).propose()
    shares = (trials[:, None] == RANKS[:, None]).mean(axis=2)
    immigration, donors = 0.8 * np.array([1, 2, 3, 4]) / 4, np.array([3, 2, 1, 0]) / 6
    np.testing.assert_allclose(shares, np.outer(immigration, donors) + np.diag(1 - immigration), atol=0.012)


@pytest.mark.parametrize("emigration", [1, 0.25])
def test_bbo_mutates_by_the_chance_of_each_species_count(bench, emigration):
    trials = bench("bbo", HABITATS, population_size=4, mutation=0.5, emigration=emigration).propose()
    mutated = ~np.isin(trials, RANKS)
    chances = stats.binom.pmf(range(5), 4, 1 / (1 + emigration))
    assert mutated.mean(axis=1) == approx(0.5 * (1 - chances[3::-1] / chances.max()), abs=0.012)
    assert stats.kstest(trials[mutated], "uniform").pvalue > 1e-3


@pytest.mark.parametrize(("name", "setting"), [("bbo", "elites"), ("teo", "thermal_memory")])
@pytest.mark.parametrize(("kept", "expected"), [(0, [5, 6, 7, 8]), (2, [1, 2, 5, 6])])
def test_a_generation_replaces_all_but_the_elites(bench, name, setting, kept, expected):
    population = bench(name, HABITATS[:, :99], population_size=4, **{setting: kept})
    population.propose()
    population.learn([8, 7, 6, 5])
    assert population.costs == expected


def fed_herd(bench, herd=HERD, costs=(1, 2, 3, 5), **settings):
    krill = bench("kh", herd, costs, population_size=4, time_scale=0.5, **STILL | settings)
    (food,) = krill.propose()
    krill.learn(1.0)
    return krill, food


def toward(target, start):
    return (target - start) / np.linalg.norm(target - start, axis=-1, keepdims=True)


def test_kh_evaluates_the_centre_of_fitness_and_forages_there(bench):
    krill, food = fed_herd(bench, foraging_speed=0.02, progress=0.25)
    assert food == approx(np.average(HERD, axis=0, weights=[1, 1 / 2, 1 / 3, 1 / 5]))
    behind = np.array([[0], [0.25], [0.5], [1]])
    first = 0.02 * 2 * 0.75 * behind * toward(food, HERD)
    moved = krill.propose()
    np.testing.assert_allclose(moved, HERD + first)

    # All are worse now, so each is drawn back to its own best; and the food is as bad, so it draws none.
    krill.learn([9, 9, 9, 9])
    krill.propose()
    krill.learn(9.0)
    back = 0.02 * np.array([[7], [6], [4]]) / 8 * toward(HERD[1:], moved[1:])
    np.testing.assert_allclose(krill.propose()[1:], moved[1:] + 0.7 * first[1:] + back)


def test_kh_is_moved_by_the_best_and_by_neighbours_in_sensing_distance(bench):
    krill, _ = fed_herd(bench, induced_speed=0.01, inertia_min=0, inertia_max=0, progress=0.5)
    steps = (krill.proposals(400) - HERD) / 0.01
    # Only krill 1 and 2 sense each other: the worse is drawn to the better, which flees.
    steps[:, 1:3] -= 0.25 * toward(HERD[1], HERD[2])
    coefficients = steps[:, 1:] / (np.array([[0.25], [0.5], [1]]) * toward(HERD[0], HERD[1:]))
    np.testing.assert_allclose(coefficients[..., 0], coefficients[..., 1], rtol=1e-6)
    assert stats.kstest(coefficients[..., 0].ravel(), "uniform", (1, 2)).pvalue > 1e-3


def test_kh_diffusion_fades(bench):
    krill, _ = fed_herd(bench, diffusion_speed=0.04, progress=0.75)
    assert stats.kstest((krill.proposals(200) - HERD).ravel(), "uniform", (-0.01, 0.02)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("operator", "rates"),
    [({"crossover": 0.2}, [0, 0.05, 0.1, 0.2]), ({"mutation": 0.05}, [0, 0.2, 0.1, 0.05])],
)
def test_kh_crosses_the_worse_and_mutates_the_better(bench, operator, rates):
    krill, _ = fed_herd(bench, HABITATS, **operator)
    assert (krill.propose() != HABITATS).mean(axis=1) == approx(rates, abs=0.01)


def test_teo_cools_each_agent_toward_its_partner_by_newtons_law(bench):
    agents = bench("teo", HERD, [1, 2, 3, 5], population_size=4, c1=0, c2=0, mutation=0, progress=0.6)
    partners, beta = HERD[[2, 3, 0, 1]], np.array([[1], [2], [3], [5]]) / 5
    np.testing.assert_allclose(agents.propose(), partners + (HERD - partners) * np.exp(-beta * 0.6))


def test_teo_disturbs_the_environment_and_redraws_one_variable(bench):
    settings = {"population_size": 4, "progress": 0.75}
    worst = bench("teo", HABITATS, c1=0.5, c2=1, mutation=0, **settings).propose()[3]
    environment = (worst - 0.8 * np.exp(-0.75)) / (1 - np.exp(-0.75))
    assert stats.kstest(environment, "uniform", (0.4 * 0.25, 0.4 * 0.75)).pvalue > 1e-3
    changed = bench("teo", [[0.5] * 5] * 4, c1=0, c2=0, mutation=0.3, **settings).proposals(500) != 0.5
    assert changed.sum(axis=2).max() == 1 and changed.any(axis=2).mean() == approx(0.3, abs=0.03)


def test_elite_memory_holds_the_best_distinct_points_ever_seen_among_the_members(bench):
    def cost(x):
        return abs(x - 0.37).sum(axis=1)

    start = np.random.default_rng(0).random((10, 3))
    habitats = bench("bbo+memory", start, cost(start), population_size=10, elites=0, fraction=0.3)
    seen = start
    for _ in range(60):
        trials = habitats.propose()
        habitats.learn(cost(trials))
        seen = np.unique(np.concatenate([seen, trials]), axis=0)  # BBO often repeats a point
        elite = seen[np.argsort(cost(seen))[:3]]
        absent = [x for x in elite if not (trials == x).all(axis=1).any()]
        assert habitats.costs == sorted(cost(np.array([*trials, *absent])))[:10]


@pytest.mark.parametrize("name", ["bbo", "kh", "teo"])
def test_elite_memory_costs_no_evaluation_and_its_best_never_worsens(bench, name):
    def leaders(name):
        rng = np.random.default_rng(0)
        own = {"bbo": {"elites": 0}, "teo": {"thermal_memory": 0}}.get(name.removesuffix("+memory"), {})
        population, sizes, best = bench(name, rng.random((10, 4)), population_size=10, **own), [], []
        for _ in range(40):
            trials = population.propose()
            population.learn(np.sin(1e4 * trials).sum(axis=1))
            sizes.append(len(trials))
            best.append(population.costs[0])
        return sizes, np.diff(best)

    (plain_sizes, plain), (sizes, remembered) = leaders(name), leaders(f"{name}+memory")
    assert sizes == plain_sizes
    assert remembered.max() <= 0 < plain.max()


def test_elite_memory_by_name_or_instance():
    method = get("teo+memory", fraction=0.5, population_size=8)
    assert method == EliteMemory(ThermalExchange(population_size=8), 0.5) != EliteMemory("teo")
    assert method.label == "teo+memory"
    assert method.describe()["algorithm"]["population_size"] == 8


@pytest.mark.slow
def test_melody_search_keeps_its_players_and_stages_with_a_memory():
    result = islands.minimize(sum, [(0, 1)] * 2, algorithm="msa+memory", max_evals=500, backend="local")
    assert len(result.islands) == 5 and set(result.history.stage) == {"SIS", "PGIS"}


@pytest.mark.parametrize(
    ("inner", "message"),
    [
        ("sa", "keeps none"),
        ("cmaes", "keeps none"),
        ("bbo+memory", "already"),
        ("auto", "wraps one method"),
        (NumPyAlgorithm(), "context.elite"),
        (ThermalExchange, "instance"),
    ],
)
def test_elite_memory_refuses_what_it_cannot_wrap(inner, message):
    with pytest.raises((TypeError, ValueError), match=message):
        EliteMemory(inner)
