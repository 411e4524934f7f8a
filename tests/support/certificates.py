"""Real certificates, as Prolog makes them."""

import twintrace
from tests.support.questions import paired_problems
from twintrace.analysis.determinacy import obstacle
from twintrace.backend.answers import checked
from twintrace.backend.pool import LocalPool
from twintrace.backend.saturation import Request, read_certificate
from twintrace.kernel.carrying import Carrying
from twintrace.kernel.translation import Translator
from twintrace.model.queries import Problem


def problem_of(text, query=1):
    model = twintrace.parse(text)
    return Problem(model.theory, model.query(query), model.semantics or "private")


def certified(text, query=1, seconds=30, lean=False):
    """The translation of a query, paired if need be, and its certificate. None if the saturation finds no proof."""
    problem = problem_of(text, query)
    for subject in paired_problems(problem) if obstacle(problem) else [problem]:
        ignored = set()
        while True:
            translation = Translator(subject, Carrying(lean, ignored)).finish()
            match checked(LocalPool(1).submit(Request(translation).prolog_request(seconds)).result()):
                case ["proved", certificate, _]:
                    return translation, read_certificate(*certificate)
                case ["nested", position]:
                    ignored.add(position)
                case _:
                    break
    return None
