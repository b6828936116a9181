import ast
import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

import islands
from islands.algorithms import NumPyAlgorithm, get
from islands.algorithms.registry import METHODS

PAGE = (Path(__file__).parents[2] / "docs" / "algorithms.md").read_text()


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_every_setting_is_checked(method):
    assert getattr(islands.algorithms, method.__name__) is method
    for field in dataclasses.fields(method):
        for bad in ("many", float("nan"), -1e9):
            with pytest.raises((TypeError, ValueError), match=f"{method.__name__}.{field.name}"):
                method(**{field.name: bad})


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("pos", {}, "mean 'pso'"),
        ("teo+memroy", {}, r"mean 'teo\+memory'"),
        ("kh+memory", {"population": 9}, "mean 'population_size'"),
        ("kh+memory", {"fraction": 0}, "above 0"),
        ("ihs", {"par_min": 0.9, "par_max": 0.1}, "must not exceed par_max"),
        ("bbo", {"population_size": 2}, "elites .2. must be below population_size"),
        ("de", {"population_size": 5, "strategy": "rand/2/bin"}, "at least 6"),
    ],
)
def test_mistakes_are_named(name, settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        get(name, **settings)


@pytest.mark.parametrize(
    "name", ["hs", "ihs", "ghs", "nghs", "dhs", "hsch", "de", "pso", "ep", "ga", "sa", "bbo", "kh", "teo"]
)
def test_the_docs_give_each_setting_with_its_default(name):
    row = next(
        line
        for line in reversed(PAGE.partition("## Beside")[0].splitlines())
        if line.startswith(f"| `{name}` |")
    )
    documented = {key: ast.literal_eval(value) for key, value in re.findall(r"`(\w+)=([^`]+)`", row)}
    for key, default in vars(get(name)).items():
        assert f"`{key}" in row and documented.get(key) == default


@pytest.mark.parametrize("points", [np.zeros((3, 5)), np.zeros((0, 2)), [[np.nan, 0.5]]])
def test_an_own_algorithm_is_told_what_is_wrong_with_its_points(points):
    class Faulty(NumPyAlgorithm):
        def propose(self, state, context):
            return points

    with pytest.raises(ValueError, match=r"Faulty.propose must return .* \(n, 2\)"):
        islands.minimize(sum, [(0, 1)] * 2, algorithm=Faulty(), max_evals=50, backend="local")
