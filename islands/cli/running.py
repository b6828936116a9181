"""`islands run` and `islands resume`."""

import os
from pathlib import Path

from islands import api
from islands.cli import shorthand, showing
from islands.cli.exits import DONE, FAILED, INTERRUPTED, in_flags, say
from islands.cli.printing import diverted, emit, to_json
from islands.errors import Interrupted, ObjectiveError
from islands.inputs.building import build_keywords, build_problem
from islands.inputs.references import is_reference
from islands.inputs.runfile import Request, merge, names_document, read_request, settle
from islands.problems import names


def request_for(problem: str, flags: Request) -> Request:
    is_file = os.path.exists(problem) and not (
        os.path.isdir(problem) or is_reference(problem) or problem in names()
    )
    if is_file or names_document(problem):
        return merge(read_request(problem, flags.get("encoding")), flags)
    return merge(settle({"objective": shorthand.choice(problem)}, Path.cwd()), flags)


def run(request: Request) -> int:
    with diverted(request.get("json", False)):
        problem, options = api.prepare(build_problem(request), None, False, build_keywords(request))
        try:
            result = api.solve(problem, options)
            code = DONE if result.success else FAILED
        except Interrupted as stop:
            result, code = stop.result, INTERRUPTED
        except ObjectiveError as error:
            say(in_flags(str(error)))
            result, code = error.result, FAILED
    truss = getattr(problem, "truss", None)
    emit(to_json(showing.as_data(result, truss)) if request.get("json") else showing.as_text(result, truss))
    return code
