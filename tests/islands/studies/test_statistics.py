import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from islands.studies.significance import holm

SAMPLES = st.lists(st.integers(0, 4), min_size=2, max_size=5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_summary_worked_out_independently(study_of, sign):
    # The infeasible -50 and the failed run count in the shares only. Squares about the mean 4: 9 + 4 + 0 + 25.
    runs = [sign * 1, sign * 2, sign * 4, sign * 9, (sign * -50, 0.1), None]
    (row,) = study_of({"p": {"a": runs}}, maximize=sign < 0).summary().to_dict("records")
    assert [row[name] for name in ("runs", "failed", "feasible")] == [6, 1, 4 / 6]
    assert [row[name] for name in ("best", "mean", "median", "worst")] == [sign * v for v in (1, 4, 3, 9)]
    assert row["std"] == approx(math.sqrt(38 / 3))
    assert math.isnan(row["success"])


@pytest.mark.parametrize("sign", [1, -1])
def test_success_needs_a_feasible_point_near_the_best_known(study_of, sign):
    curves = [
        [(10, 50, 3.0), (20, 105, 0), (30, 100.5, 0), (100, 100, 0)],
        [(10, 100.9, 0), (100, 100.9, 0)],
        [(10, 102, 0), (100, 102, 0)],
        [(10, 90, 1.0), (100, 90, 1.0)],
    ]
    runs = [[(count, 100 + sign * (value - 100), over) for count, value, over in curve] for curve in curves]
    study = study_of({"p": {"a": runs}}, maximize=sign < 0, best_known=100)
    columns = ["success", "evals_to_target"]
    assert study.summary(tolerance=0.01)[columns].iloc[0].tolist() == [0.5, 20]
    assert study.summary()[columns].iloc[0].tolist() == [0.25, 100]


def test_a_summary_of_little(study_of):
    table = study_of(
        {"p": {"one": [2.0], "none": [(1, 5)], "tiny": [1e-200, 3e-200], "same": [0.1] * 3}}
    ).summary()
    assert table["mean"].tolist() == approx([2, math.nan, 2e-200, 0.1], nan_ok=True, abs=0)
    assert table["std"].tolist() == approx([math.nan, math.nan, 2**0.5 * 1e-200, 0], nan_ok=True, abs=0)


def test_pairwise_tests_worked_out_independently(study_of):
    # Of the 252 ways to split ten ranks in half, 1 has U = 0, 2 have U <= 1, and 87 have U <= 10.
    runs = {"a": [1, 2, 3, 4, 10.5], "b": [10, 12, 14, 16, 18], "c": [11, 13, 15, 17, 19]}
    study = study_of({"p": runs})
    table = study.pairwise()
    assert table["p"].tolist() == approx([4 / 252, 2 / 252, 174 / 252])
    assert table["p_holm"].tolist() == approx([8 / 252, 6 / 252, 174 / 252])
    assert table["a_wins"].tolist() == approx([24 / 25, 1, 15 / 25])
    assert table["better"].fillna("").tolist() == ["a", "a", ""]
    assert study_of({"p": runs}, maximize=True).pairwise()["better"].fillna("").tolist() == ["b", "c", ""]
    against = study.pairwise(baseline="c")
    assert against[["a", "b"]].to_numpy().tolist() == [["c", "a"], ["c", "b"]]
    assert against["p_holm"].tolist() == approx([4 / 252, 174 / 252])


def test_infeasible_and_failed_runs_rank_last(study_of):
    runs = {"feasible": [9] * 5, "near": [(0, 0.1)] * 5, "far": [(-9, 2.0)] * 5, "failed": [None] * 5}
    study = study_of({"p": runs, "q": runs})
    assert (study.pairwise()["a_wins"] == 1).all()
    assert study.friedman()[["algorithm", "mean_rank"]].to_numpy().tolist() == [
        [label, rank] for rank, label in enumerate(runs, 1)
    ]


@pytest.mark.parametrize(
    ("a", "b", "p", "note"),
    [
        ([0] * 9, [0] * 9, 1, "all tied"),
        ([0], [1], 1, "too few runs"),
        ([0] * 3, [1] * 3, 0.1, "too few runs"),
    ],
)
def test_ties_and_few_runs_prove_nothing(study_of, a, b, p, note):
    (row,) = study_of({"p": {"a": a, "b": b}}).pairwise().to_dict("records")
    assert (row["p"], row["better"], row["note"]) == (approx(p), None, note)


@given(SAMPLES, SAMPLES)
def test_few_runs_with_ties_get_the_exact_p(study_of, a, b):
    exact = stats.mannwhitneyu(a, b, method=stats.PermutationMethod(n_resamples=np.inf)).pvalue
    assert study_of({"p": {"a": a, "b": b}}).pairwise()["p"][0] == approx(exact)


def test_holm_never_lets_a_larger_p_overtake():
    assert holm([0.04, 0.01, 0.03, 0.6, 0.7]).tolist() == approx([0.12, 0.05, 0.12, 1, 1])


def test_friedman_worked_out_independently(study_of):
    # Rank sums 5, 8 and 11: 12 / (4 * 3 * 4) * 210 - 48 = 4.5, and with two degrees of freedom p = exp(-4.5 / 2).
    means = [(1, 2, 3), (10, 20, 30), (-2, -3, -1), (0.1, 0.3, 0.2)]
    problems = {f"p{k}": {a: [v, v] for a, v in zip("abc", row, strict=True)} for k, row in enumerate(means)}
    table = study_of(problems).friedman()
    assert table[["algorithm", "mean_rank", "firsts"]].to_numpy().tolist() == [
        ["a", 1.25, 3],
        ["b", 2.0, 1],
        ["c", 2.75, 0],
    ]
    assert (table["statistic"][0], table["p"][0]) == approx((4.5, math.exp(-2.25)))


@pytest.mark.parametrize(
    ("runs", "problems", "p", "note"),
    [
        ({"a": [1], "b": [2]}, 6, 2 / 64, "sign test"),
        ({"a": [1], "b": [1], "c": [1]}, 3, 1, "all tied"),
        ({"a": [1], "b": [2], "c": [3]}, 1, math.nan, "too few problems"),
        ({"a": [1]}, 3, math.nan, "too few algorithms"),
        ({"a": [1], "b": []}, 3, math.nan, "too few problems"),
    ],
)
def test_friedman_at_its_limits(study_of, runs, problems, p, note):
    row = study_of({f"p{k}": runs for k in range(problems)}).friedman().iloc[0]
    assert (row["p"], row["note"]) == (approx(p, nan_ok=True), note)
