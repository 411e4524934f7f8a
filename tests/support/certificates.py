"""Real certificates, as Prolog makes them."""

import twintrace
from tests.support.questions import paired_problems
from twintrace.analysis.determinacy import obstacle
from twintrace.backend.answers import checked
from twintrace.backend.pool import LocalPool
from twintrace.backend.saturation import Request, read_certificate
from twintrace.kernel.translation import Translator
from twintrace.model.queries import Problem
from twintrace.procedures.saturation.aliases import guess_aliases
from twintrace.procedures.saturation.carrying import Carrying


class _Everything:
    def __contains__(self, origin):
        return True


EVERY_INPUT = _Everything()  # As `marked`, this puts a mark on each input.


def problem_of(text, query=1):
    model = twintrace.parse(text)
    return Problem(model.theory, model.query(query), model.semantics or "private")


def translate(problem, precision="fine", ignored=(), marked=()):
    """The clauses of `problem`, with no copies merged."""
    return Translator(problem, Carrying(precision, frozenset(ignored)), marked).finish()


def merged(problem, precision="fine", ignored=(), marked=()):
    """The clauses of `problem`, as the procedure gives them to Prolog."""
    translator = Translator(problem, Carrying(precision, frozenset(ignored)), marked)
    translator.merge(guess_aliases(translator.finish()))
    return translator.finish()


def answer_to(request):
    return checked(LocalPool(1).submit(request).result())


def certified(text, query=1, seconds=30, precision="fine", marked=()):
    """The translation of a query, paired if need be, and its certificate. None if the saturation finds no proof."""
    problem = problem_of(text, query)
    for subject in paired_problems(problem) if obstacle(problem) else [problem]:
        ignored = set()
        while True:
            translation = merged(subject, precision, ignored, marked)
            match answer_to(Request(translation, watching=True).starting(seconds)):
                case ["proved", certificate, _]:
                    return translation, read_certificate(*certificate)
                case ["nested", position] if position not in ignored:
                    ignored.add(position)
                case _:
                    break
    return None
