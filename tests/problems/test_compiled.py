import dataclasses
import pickle
import subprocess
import sys

import pytest

from islands import problems
from islands.problems.compiled import CompiledObjective, kernel


def test_a_catalogue_objective_travels_by_name_and_survives_read_only_data():
    objective = problems.get("knapsack").objective
    buffers = []
    blob = pickle.dumps(objective, protocol=5, buffer_callback=buffers.append)
    arrived = pickle.loads(blob, buffers=[bytes(buffer) for buffer in buffers])
    assert len(blob) < 400
    assert arrived.function is objective.function
    assert arrived.data.flags.writeable
    assert arrived([1] + [0] * 9).value == 55


def test_a_kernel_with_nowhere_to_cache_still_runs():
    namespace = {}
    exec("def ratio(x, data, out):\n    out[0] = data[0] / x[0]", namespace)
    objective = CompiledObjective(kernel(namespace["ratio"]), [6])
    assert (objective([2]), objective([0])) == (3, float("inf"))


def test_a_point_of_the_wrong_size_never_reaches_the_kernel():
    problem = problems.get("sphere", dim=3, shift=True)
    with pytest.raises(ValueError, match="3 values"):
        problem.objective([1, 2, 3, 4])
    with pytest.raises(ValueError, match="takes 3 variables"):
        dataclasses.replace(problem, bounds=[(0, 1)] * 4)


def test_defining_and_listing_problems_imports_nothing_heavy():
    script = (
        "import sys; from islands.problems import Problem, catalogue\n"
        "Problem(sum, [(0, 1)], constraints={'type': 'eq', 'fun': sum}).evaluate([0]); catalogue.listing()\n"
        "print(sorted({'numba', 'scipy', 'pandas', 'ray'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
