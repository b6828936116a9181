"""Who may import whom, and what `import islands` costs."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imports(folder):
    """Each file of a folder, with every module that it imports anywhere."""
    files = [path for path in (ROOT / folder).rglob("*.py") if path.resolve() == path]
    assert files
    for path in files:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("folder", ["algorithms", "problems"])
def test_the_inner_packages_stand_alone(folder):
    for path, module in imports(folder):
        top = module.split(".")[0]
        assert top not in ("ray", "pandas", "rich", "algorithms", "problems"), path
        assert top != "islands" or module.startswith(f"islands.{folder}."), path


def test_only_the_distributed_package_imports_ray():
    assert {path.parent.name for path, module in imports("islands") if module.split(".")[0] == "ray"} == {
        "distributed"
    }


def loaded_by(statement):
    heavy = {"numba", "pandas", "scipy", "matplotlib", "ray"}
    script = f"import sys, islands; {statement}; print(*sorted({heavy} & set(sys.modules)))"
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()


def test_heavy_libraries_load_only_when_needed():
    assert loaded_by("islands.algorithms.get('de')") == []
    assert loaded_by("repr(islands.minimize(sum, [(0, 1)], max_evals=50))") == ["numba", "scipy"]
