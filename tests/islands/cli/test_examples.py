"""Each way in has an example. The expected values are worked out here, or in the example's own words."""

import math
import runpy
import shutil
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"
# Ribs and gauge are tried in turn; the stress limit then gives the width.
PANEL = min(
    price * gauge * (10 * width + 0.8 * ribs) + 0.5 * ribs
    for price, strength in [(1.0, 235), (1.3, 355)]
    for gauge in (1.0, 1.5, 2.5)
    for ribs in range(1, 9)
    if 0.1 <= (width := 900 / (strength * gauge * (1 + 0.5 * ribs))) <= 2
)
BEAM = 1.2 * 7850 * 2 * 0.02 * math.sqrt(6 * 5000 * 2 / (0.02 * 355e6))
# Fully stressed: ties, rafters and post, for each height of the ridge.
ROOF = 7850 * min(
    (8 * 160e3 / h + 20e3 * h) / 235e6 + 2 * 40e3 * (16 + h * h) / h / 120e6
    for h in (n / 1000 for n in range(1000, 6000))
)


@pytest.fixture(autouse=True)
def examples(cli, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")


@pytest.mark.parametrize(
    ("line", "optimum", "within"),
    [
        ("run-file/design.toml", PANEL, 0.02),
        ("run-file/design.toml --x0 examples/starting-points/designs.csv", PANEL, 0.02),
        ("function/model.py:cost --bounds=-5:5 --dim 10 --max-evals 20000 --seed 1", -391.6617, 0.04),
        ("program/beam.toml", BEAM, 0.05),
        ("own-truss/roof.toml --max-evals 5000 --seed 1", ROOF, 0.01),
        ("own-truss/tripod.json --seed 1", 7850 * (5e-4 * math.sqrt(13) + 8e-4 * math.sqrt(12.89)), 1e-9),
    ],
)
def test_a_run_finds_the_optimum(cli, line, optimum, within):
    ended = cli(f"run examples/{line} --backend local --json")
    assert ended.code == 0
    assert ended.data["fun"] == pytest.approx(optimum, rel=within)


def test_the_equation(cli):
    ended = cli("run examples/own-equation/equation.toml --json")
    assert ended.data["x"] == pytest.approx([1, -2, 0.5], abs=1e-4)


def test_the_study(cli):
    ended = cli("compare examples/study-file/study.toml --backend local")
    assert ended.code == 0
    assert "Study of 30 runs" in ended.out
    assert ended.out.count(" evolution ") == 2


@pytest.mark.parametrize(
    ("script", "printed"),
    [
        ("program/from_python.py", "success: True"),
        ("scipy-method/switch.py", "islands   f = 0.0000 at [1. 1.]"),
    ],
)
def test_a_script(capfd, script, printed):
    runpy.run_path(f"examples/{script}", run_name="__main__")
    assert printed in capfd.readouterr().out
