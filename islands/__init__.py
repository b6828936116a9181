"""A distributed island-model optimizer for black-box objectives. Start with `minimize`."""

__version__ = "0.1.0"

import importlib
from typing import TYPE_CHECKING

from islands import algorithms, problems
from islands.api import maximize, minimize
from islands.distributed.jobs import Job, JobError, submit, submit_study
from islands.errors import Interrupted, ObjectiveError
from islands.inputs.documents import read_truss
from islands.inputs.program import Program
from islands.loading import load
from islands.migration import Migration
from islands.optimizer import Optimizer
from islands.problems import Categorical, Discrete, Equality, Integer, Outcome, Problem, Real
from islands.result import Result
from islands.scipy_adapter import scipy_method
from islands.studies.api import compare
from islands.studies.study import Study

__all__ = [
    "Categorical",
    "Discrete",
    "Equality",
    "Integer",
    "Interrupted",
    "Job",
    "JobError",
    "Migration",
    "ObjectiveError",
    "Optimizer",
    "Outcome",
    "Problem",
    "Program",
    "Real",
    "Result",
    "Study",
    "algorithms",
    "compare",
    "load",
    "maximize",
    "minimize",
    "plots",
    "problems",
    "read_truss",
    "scipy_method",
    "submit",
    "submit_study",
]

if TYPE_CHECKING:
    from islands import plots
else:

    def __getattr__(name: str) -> object:
        if name == "plots":  # on first use, since it imports matplotlib
            return importlib.import_module("islands.plots")
        raise AttributeError(f"module 'islands' has no attribute {name!r}")
