"""The time of the whole AVE study beside a plain loop over `minimize`, and the memory of many short runs."""

import argparse
import runpy
import subprocess
import sys
import time
from pathlib import Path

import islands

EXAMPLE = Path(__file__).parents[1] / "examples" / "ave_table.py"
WHOLE_STUDY = "import runpy, sys; runpy.run_path(sys.argv[1])['run_study'](int(sys.argv[2]), sys.argv[3])"
SHORT_RUNS = """
import islands, sys, time
started = time.perf_counter()
problem = islands.problems.get("rastrigin", dim=5)
study = islands.compare(problem, ["hs", "de"], runs=int(sys.argv[1]) // 2, max_evals=200, seed=1, backend=sys.argv[2])
seconds = time.perf_counter() - started
tables = sum(t.memory_usage(index=False).sum() for t in (study.runs, study.history, study.points()))
# Not ru_maxrss, which starts at the size of the parent process.
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(int(peak) / 1024, tables / 2**20, seconds)
"""


def in_new_process(script: str, *arguments: object) -> tuple[float, str]:
    started = time.perf_counter()
    command = [sys.executable, "-c", script, *map(str, arguments)]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return time.perf_counter() - started, output


def time_the_ave_study(runs: int) -> None:
    example = runpy.run_path(str(EXAMPLE))
    example["run_study"](1, "local")  # fills the compile cache
    started = time.perf_counter()
    for name, size in example["PUBLISHED"]:
        problem = islands.problems.get(name, dim=size)
        for algorithm in example["ALGORITHMS"].values():
            for seed in range(runs):
                islands.minimize(
                    problem, algorithm=algorithm, max_evals=10_000, seed=seed, backend="local", progress=False
                )
    loop = time.perf_counter() - started
    print(f"AVE study, {18 * runs} runs. A warm loop over minimize: {loop:.1f} s. From a new process:")
    for backend in ("local", "auto", "ray"):
        seconds, _ = in_new_process(WHOLE_STUDY, EXAMPLE, runs, backend)
        print(f"  {backend:5} {seconds:5.1f} s, {seconds / loop:.2f} of the loop")


def measure_short_runs(count: int) -> None:
    print(f"From {count // 10:,} to {count:,} runs of 200 evaluations, in the driver:")
    for backend in ("local", "ray"):
        few, many = (
            [*map(float, in_new_process(SHORT_RUNS, n, backend)[1].split())] for n in (count // 10, count)
        )
        peak, tables = many[0] - few[0], many[1] - few[1]
        print(
            f"  {backend:5} peak {few[0]:.0f} to {many[0]:.0f} MB, tables {few[1]:.1f} to {many[1]:.1f} MB: "
            f"{peak / tables:.1f} MB for each MB of tables; {many[2]:.1f} s"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=30, help="of each pair in the AVE study")
    parser.add_argument("--short-runs", type=int, default=10_000)
    arguments = parser.parse_args()
    time_the_ave_study(arguments.runs)
    measure_short_runs(arguments.short_runs)
