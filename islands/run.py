"""One run from start to end: joins the coordinator to a backend, the clock, signals and the display."""

import platform
import secrets
import time
import warnings
from contextlib import ExitStack, closing
from typing import Any

import numba
import numpy as np

from islands import __version__
from islands.algorithms import compiler
from islands.backend import Backend
from islands.charter import Charter
from islands.coordinator import Coordinator
from islands.display import Display
from islands.errors import Interrupted, ObjectiveError
from islands.interrupts import watching
from islands.island import Island
from islands.options import Options
from islands.placement import make_backend
from islands.plan import make_plan
from islands.problems.problem import Problem
from islands.records import Report
from islands.result import Progress, Result
from islands.summary import standing, summarize

# When several stops have fired, the first of these is reported.
HALTS = ("error", "interrupted", "target", "exhausted", "patience")


class Run:
    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options
        self.seed = secrets.randbits(48) if options.seed is None else options.seed
        self.budget = options.budget(problem.space.size) if problem.space.dim else 1
        self.plan = plan = make_plan(problem, options, self.budget, self.seed)
        alone = len(plan.first) == 1
        self.charter = Charter(
            problem,
            plan.algorithms,
            options.constraint_handling,
            target=options.target,
            patience=options.patience if alone else None,
            skip_errors=options.on_error == "skip",
            record=options.record,
            cache=options.cache,
            threads=max(1, int((options.resources or {}).get("CPU", 1))),
        )
        on_epoch = self._call_back if options.callback else None
        self.coordinator = Coordinator(plan, self.budget, None if alone else options.patience, on_epoch)
        self.name = problem.name or getattr(problem.objective, "__name__", type(problem.objective).__name__)
        self.started = time.monotonic()

    @property
    def age(self) -> float:
        return time.monotonic() - self.started

    def execute(self) -> Result:
        with ExitStack() as stack:
            interrupt = stack.enter_context(watching())
            display = stack.enter_context(Display(self.name, self.budget, self.options.progress))
            compiler.listeners.append(display.compiling)
            stack.callback(compiler.listeners.remove, display.compiling)
            islands = self._islands()
            islands[0].compile()
            backend = stack.enter_context(
                closing(make_backend(self.charter, islands, self.options, self.budget, display.say))
            )
            stop = self._loop(backend, display, interrupt)
            display.update(self._describe, force=True)
            result = self.result(stop)
            if stop == "error":
                self._raise_error(backend, result)
        if stop == "interrupted":
            raise Interrupted(
                f"{result.message} Best so far, also in this exception's .result:\n{result!r}", result
            )
        if stop == "max_seconds":
            self._warn_if_cut_short(result.nfev)
        return result

    def _islands(self) -> list[Island]:
        plan = self.plan
        return [
            Island.create(self.charter, index, algorithm, self.seed, horizon, starts)
            for index, (algorithm, horizon, starts) in enumerate(
                zip(plan.first, plan.horizons, plan.starts, strict=True)
            )
        ]

    def _loop(self, backend: Backend, display: Display, interrupt: Any) -> str:
        """Advance until something stops the run, and return what did."""
        coordinator, stop = self.coordinator, ""
        # Compiling and starting workers do not count against the limit.
        deadline = time.monotonic() + (self.options.max_seconds or np.inf)
        while not stop:
            for order in coordinator.dispatch():
                backend.assign(order)
            if not coordinator.busy:
                break
            stop = self._receive(backend, backend.wait())
            if interrupt.is_set():
                stop = "interrupted"
            elif not stop and time.monotonic() >= deadline and coordinator.reports():
                stop = "max_seconds"
            display.update(self._describe)
        if stop:
            stop = self._receive(backend, backend.pause()) or stop
        fired = {stop, *coordinator.halts.values()}
        spent = sum(report.count for report in coordinator.reports())
        stop = "" if stop == "max_seconds" and spent >= self.budget else stop
        return next((halt for halt in HALTS if halt in fired), stop or coordinator.stop or "max_evals")

    def _receive(self, backend: Backend, reports: list[Report]) -> str:
        """Pass reports on, and return a halt that ends the run at once."""
        age, stop = self.age, ""
        for report in reports:
            report.seconds = age
            self.coordinator.receive(report)
            stop = report.halt if report.halt in ("error", "interrupted") else stop
        while backend.faults:
            self.coordinator.tables["faults"].append((age, *backend.faults.pop(0)))
        return stop

    def _call_back(self, reports: list[Report]) -> bool:
        now, first = standing(reports, self.charter.sign), reports[0]
        values = now.pop("values")
        x = None if values is None else self.problem.space.present(values)
        assert self.options.callback
        try:
            answer = self.options.callback(
                Progress(x, **now, epoch=first.epoch, stage=first.stage, seconds=self.age)
            )
        except StopIteration:  # SciPy's way to stop
            return True
        return isinstance(answer, bool | np.bool_) and bool(answer)

    def _describe(self) -> tuple[int, str]:
        reports = self.coordinator.reports()
        now = standing(reports, self.charter.sign)
        if not now["nfev"]:
            return 0, "starting"
        note = f"best {now['fun']:.7g}" if now["feasible"] else f"violation {now['violation']:.3g}"
        return now["nfev"], f"{reports[0].stage}  {note}"

    def settings(self) -> dict[str, Any]:
        options, problem = self.options, self.problem
        return {
            "problem": self.name,
            "maximize": bool(problem.maximize),
            "best_known": problem.best_known,
            "seed": self.seed,
            "max_evals": self.budget,
            **options.search_settings(),
            **{
                name: getattr(options, name)
                for name in ("max_seconds", "target", "patience", "on_error", "timeout")
            },
            "versions": {
                "islands": __version__,
                "python": platform.python_version(),
                "numpy": np.__version__,
                "numba": numba.__version__,
            },
        }

    def result(self, stop: str) -> Result:
        coordinator = self.coordinator
        tables = {
            name: coordinator.tables[name] + rows for name, rows in coordinator.unsettled_tables().items()
        }
        first_error = tables["failures"][0][4] if tables["failures"] else ""
        summary = summarize(
            coordinator.reports(), stop, coordinator.conclusion(), first_error, self.settings()
        )
        return Result(summary | {"seconds": self.age}, tables, self.problem.space)

    def _raise_error(self, backend: Backend, result: Result) -> None:
        report = next(report for report in self.coordinator.reports() if report.error)
        failure = report.error
        assert failure and failure.values is not None
        x = self.problem.space.present(failure.values)
        where = (
            "the batch that starts with " * self.problem.vectorized
            + f"x = {x if isinstance(x, dict) else x.tolist()}"
        )
        parts = [f"The evaluation failed at {where}: {failure.message}", failure.traceback.rstrip()]
        if failure.kind != "return":
            parts.append('To rank such points worst and go on, set on_error="skip".')
        cause = backend.cause(report.island) if failure.traceback else None
        raise ObjectiveError("\n\n".join(filter(None, parts)), x, result) from cause

    def _warn_if_cut_short(self, spent: int) -> None:
        if spent < self.budget / 2:
            warnings.warn(
                f"max_seconds stopped the run after {spent:,} of {self.budget:,} evaluations. Searches pace "
                f"themselves by max_evals, so a max_evals near {spent:,} would use this time better.",
                stacklevel=5,
            )
