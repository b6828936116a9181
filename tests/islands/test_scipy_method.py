import numpy as np
import pytest
from scipy import optimize

import islands

OPTIONS = {"algorithm": "de", "backend": "local", "seed": 1, "max_evals": 3000}
BOX = [(-5, 5)] * 2


def distance(x, centre=1.0):
    return float(((x - centre) ** 2).sum())


def solve(fun=distance, x0=(3, 3), options=OPTIONS, **more):
    return optimize.minimize(fun, x0, method=islands.scipy_method, options=options, **{"bounds": BOX} | more)


def test_it_is_minimize_in_scipys_clothes():
    theirs, ours = solve(args=(2.0,)), islands.minimize(distance, BOX, x0=[3, 3], args=(2.0,), **OPTIONS)
    assert isinstance(theirs, optimize.OptimizeResult)
    assert (theirs.x.tolist(), theirs.fun, theirs.nfev, theirs.status) == (ours.x.tolist(), ours.fun, 3000, 0)
    assert theirs.nit == ours.history["epoch"].nunique()


@pytest.mark.parametrize(
    "call",
    [
        {"constraints": {"type": "ineq", "fun": lambda x: x[0] - 2}},
        {"constraints": [optimize.LinearConstraint([[1, 1]], 4, np.inf)]},
        {"bounds": optimize.Bounds(2, 5)},
        {"fun": lambda x: (distance(x), 2 * (x - 1)), "jac": True},
    ],
)
def test_it_agrees_with_slsqp(call):
    expected = optimize.minimize(**{"fun": distance, "x0": [3, 3], "bounds": BOX, "method": "SLSQP"} | call)
    assert solve(**call).x == pytest.approx(expected.x, abs=0.01)


def test_both_kinds_of_callback_and_maxiter():
    points, values = [], []

    def newer(intermediate_result):
        values.append(intermediate_result.fun)
        if len(values) == 3:
            raise StopIteration

    assert solve(callback=points.append, options=OPTIONS | {"maxiter": 3}).nit == 3
    assert solve(callback=newer).nfev < 3000
    assert values == [distance(x) for x in points]


def test_scipys_habits_are_met_or_named():
    with pytest.warns(UserWarning, match="nearest allowed"):
        assert solve(x0=[9, 0], options={"maxfev": 1, "algorithm": "de", "disp": False}).x.tolist() == [5, 0]
    with pytest.warns(UserWarning, match="does not use tol"):
        solve(tol=1e-6)
    with pytest.raises(ValueError, match="give bounds"):
        solve(bounds=None)
    with pytest.raises(ValueError, match="finite"):
        solve(bounds=[(0, None)] * 2)
    with pytest.raises(TypeError, match="max_evals"):
        solve(options={"max_eval": 5})
