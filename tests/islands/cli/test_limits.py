"""Past each limit of docs/limits.md, the refusal is clear and needs little memory."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import islands

MB = 2**20
HEADROOM = 400 * MB
# One process tries them all, once it has imported what it needs and capped its address space.
CAPPED = f"""
import contextlib, io, json, resource, sys
import islands.cli.running, islands.problems.catalogue.equations
from islands.cli import main

cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + {HEADROOM}
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
ends = {{}}
for line in sys.argv[1:]:
    with contextlib.redirect_stderr(io.StringIO()) as said:
        ends[line] = main(line.split()), said.getvalue()
print(json.dumps(ends))
"""
POINTS = "run m.py:f --bounds=0:1 --dim 10 --x0"
REFUSALS = {
    "run huge.toml": "larger than 8 MB",
    "run /dev/zero": "larger than 8 MB",
    "run dotted.toml": "more than 50 parts",
    "run inline.toml": "more than 50 parts",
    "run truss.json": "2,000",
    "run m.py:f --bounds=0:1 --dim 1e9": "at most 100,000",
    "run m.py:f --bounds=0:1 -a de --n-islands 1e9": "at most 4,096",
    "compare m.py:f --bounds=0:1 -a de --runs 1e12": "at most 10,000,000",
    f"{POINTS} huge.toml": "larger than 32 MB",
    f"{POINTS} /dev/zero": "larger than 32 MB",
    f"{POINTS} tall.csv": "more than 200,000 lines",
    f"{POINTS} wide.csv": "longer than 4 MB",
    f"{POINTS} many.csv": "more than 1,000,000 starting values",
    "run ave --option A=huge.toml": "larger than 64 MB",
    "run ave --option A=cells.csv": "more than 2,300,000 cells",
    "run ave --option A=huge.npy": "more than 25,000,000 values",
}


@pytest.fixture(scope="module")
def ends(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("caps memory as Linux does")
    folder = tmp_path_factory.mktemp("limits")
    nodes = [[k, k % 2] for k in range(100_000)]
    for name, text in {
        "m.py": "def f(x): return 0",
        "dotted.toml": "a." * MB + "b = 1",
        "inline.toml": "x = { " + "a." * MB + "b = 1 }",
        "truss.json": json.dumps({"nodes": nodes, "members": [[1, 2]]}),
        "tall.csv": "1\n" * MB,
        "wide.csv": "10," * 2 * MB,
        "many.csv": "1,1,1,1,1,1,1,1,1,1\n" * 100_001,
        "cells.csv": ("1," * 2000 + "\n") * 2000,
    }.items():
        (folder / name).write_text(text)
    with open(folder / "huge.toml", "wb") as file:
        file.truncate(2**30)
    with open(folder / "huge.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        )
    environment = os.environ | {"PYTHONPATH": str(Path(islands.__file__).parents[1])}
    ran = subprocess.run(
        [sys.executable, "-c", CAPPED, *REFUSALS], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    return json.loads(ran.stdout)


@pytest.mark.parametrize("line", REFUSALS)
def test_the_refusal_names_the_limit(ends, line):
    code, said = ends[line]
    assert code == 2
    assert REFUSALS[line] in said
