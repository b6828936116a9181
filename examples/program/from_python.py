"""The run of beam.toml, from Python.

python examples/program/from_python.py
"""

from pathlib import Path

import islands
from islands import Categorical, Discrete, Real

solver = islands.Program(["./solver", "{steel}"], template="beam.inp.template", folder=Path(__file__).parent)
bounds = {
    "width": Discrete([0.02, 0.03, 0.04]),
    "height": Real(0.02, 0.2),
    "steel": Categorical(["S235", "S355"]),
}
print(islands.minimize(solver, bounds, max_evals=300, seed=1))
