"""A method of your own in plain NumPy, on Ray islands beside a built-in one: python examples/own_algorithm.py"""

from dataclasses import dataclass
from typing import Any

import numpy as np

import islands
from islands.algorithms import Context, NumPyAlgorithm


@dataclass(frozen=True)
class SuccessRule(NumPyAlgorithm):
    """Samples around the island's best point, and widens its step while more than a fifth of the samples win."""

    samples: int = 10
    first_step: float = 0.2

    def batch_size(self, dim: int, budget: int) -> int:
        return self.samples

    def start(self, context: Context) -> dict[str, Any]:
        return {"step": self.first_step}

    def propose(self, state: dict[str, Any], context: Context) -> np.ndarray:
        # The elite includes migrants, so this method profits from the other islands with no further code.
        state["to_beat"] = context.elite_costs[0]
        return context.elite[0] + state["step"] * context.rng.standard_normal((self.samples, context.dim))

    def tell(self, state: dict[str, Any], points: np.ndarray, costs: np.ndarray, context: Context) -> None:
        successes = np.mean(costs <= state["to_beat"])
        state["step"] = min(0.5, state["step"] * np.exp(successes - 0.2))


def main() -> None:
    problem = islands.problems.get("hyper-ellipsoid", dim=10, shift=True)
    archipelago = [SuccessRule(), SuccessRule(samples=30), "de"]
    run: dict[str, Any] = {"algorithm": archipelago, "migration": "ring", "max_evals": 15_000, "seed": 1}
    on_ray = islands.minimize(problem, backend="ray", **run)
    local = islands.minimize(problem, backend="local", **run)
    print(on_ray.islands[["algorithm", "evaluations", "best"]])
    print(f"on Ray {on_ray.fun:.6g}, in this process {local.fun:.6g}")
    if not np.array_equal(on_ray.x, local.x):
        raise SystemExit("The results differ: draw only from context.rng, and keep all memory in state.")


if __name__ == "__main__":
    main()
