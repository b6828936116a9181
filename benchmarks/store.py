"""What a store costs on a 1 ms objective, and peak memory as a run grows, each beside the same run without."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import islands

LONG_RUN = """
import islands, sys
problem = islands.problems.get("rastrigin", dim=10, shift=True)
islands.minimize(problem, algorithm=sys.argv[1], max_evals=float(sys.argv[2]), store=sys.argv[3], backend="local")
# Not ru_maxrss, which starts at the size of the parent process.
print(int(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]) / 1024)
"""


def one_millisecond(x: np.ndarray) -> float:
    until = time.perf_counter() + 1e-3
    while time.perf_counter() < until:
        pass
    return float(x @ x)


def seconds(store: Path | None, evaluations: int = 8000) -> float:
    started = time.perf_counter()
    islands.minimize(
        one_millisecond, [(-5, 10)] * 30, max_evals=evaluations, backend="local", store=store, seed=1
    )
    return time.perf_counter() - started


def peak_megabytes(algorithm: str, evaluations: float, folder: Path) -> float:
    store = folder / f"{algorithm}-{evaluations}.db"
    command = [sys.executable, "-c", LONG_RUN, algorithm, str(evaluations), str(store)]
    return float(subprocess.run(command, check=True, capture_output=True, text=True).stdout)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        seconds(folder / "warm.db", 2000)
        ratios = [seconds(folder / f"{repeat}.db") / seconds(None) for repeat in range(3)]
        print(
            f"time with a store / without: {statistics.median(ratios):.3f} ({min(ratios):.3f} to {max(ratios):.3f})"
        )
        for algorithm in ("auto", "de", "msa"):
            _, short, long = (peak_megabytes(algorithm, count, folder) for count in (1e5, 1e6, 1e7))
            print(
                f"{algorithm:5} peak: {short:.0f} MB at 1e6 evaluations, {long:.0f} MB at 1e7: {long / short:.2f}"
            )
