"""What to tell someone who misspells a word, miscounts arguments or passes a limit, in either language."""

from collections.abc import Iterable
from itertools import islice

from twintrace.model.errors import InputError
from twintrace.model.limits import MAX_CALL_DEPTH, MAX_NODES, MAX_PHASE, MAX_WORK
from twintrace.syntax.parser import Parser
from twintrace.syntax.source import Site, quote

_MOST_CANDIDATES = 2_000


def nearest(word: str, candidates: Iterable[str], otherwise: str = "") -> str:
    """Suggest the candidate that is spelled most like `word`. The effort is bounded whatever the model's size."""
    from difflib import get_close_matches

    spellings = {candidate[:40].lower(): candidate for candidate in islice(candidates, _MOST_CANDIDATES)}
    found = get_close_matches(word[:40].lower(), spellings, n=1)
    return f"did you mean {quote(spellings[found[0]])}?" if found else otherwise


def check_arity(parser: Parser, offset: int, arity: int, given: int) -> None:
    """Refuse the symbol or macro at `offset` unless it is given as many arguments as it takes."""
    if given != arity:
        word = quote(parser.word(offset))
        hint = f"add {_arguments(arity - given)}" if given < arity else f"remove {_arguments(given - arity)}"
        if not arity:
            hint = f"{word} is not a function here: write it alone"
        raise parser.source.error(offset, f"{word} takes {_arguments(arity)}, got {given:,}", hint)


def _arguments(count: int) -> str:
    return "1 argument" if count == 1 else f"{count:,} arguments"


def too_many_nodes(
    site: Site, hint: str = "the limit applies after expanding macros and `!^n`; verify fewer sessions"
) -> InputError:
    return site.error(f"at {quote(site.word)} the process has more than {MAX_NODES:,} nodes", hint)


def too_many_calls(site: Site) -> InputError:
    message = f"the call of {quote(site.word)} is nested more than {MAX_CALL_DEPTH:,} deep"
    return site.error(message, "the limit is on macros that call macros: write some of them out")


def too_late_a_phase(site: Site) -> InputError:
    return site.error(f"the last phase that there can be is {MAX_PHASE:,}")


def too_much_work(site: Site) -> InputError:
    return site.error(
        f"at {quote(site.word)} the model expands to more than {MAX_WORK:,} nodes and symbols",
        "name large terms with `let` instead of passing them to macros, or move some queries to another file",
    )
