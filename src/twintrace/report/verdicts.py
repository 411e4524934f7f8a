"""Puts a result into words: its verdict, the procedure that reached it, and any notes and warnings."""

from collections import Counter
from collections.abc import Iterator

from twintrace.analysis.copies import counts_sessions
from twintrace.model.queries import CLAIM_KINDS, Query, Side
from twintrace.model.results import CrossCheck, Result
from twintrace.model.terms import Term, size
from twintrace.model.traces import Trace
from twintrace.model.typed import without_tags
from twintrace.report.answers import Answer, Findings
from twintrace.report.lines import Line, Styled, counted, term
from twintrace.report.records import handles
from twintrace.syntax.excerpts import clipped

LABEL_WIDTH = 100
_LARGEST_PLAIN_RECIPE = 1_000  # A recipe with more symbols than this is shown as `f(...)`.

_REASONS = {
    "timeout": "the time ran out",
    "memory": "the memory ran out",
    "unsupported": "this query is not supported",
    "inconclusive": "no proof was found",
    "interrupted": "interrupted",
    "error": "internal error",
}
_OF_CLAIMS = {
    ("secrecy", "holds"): "the attacker never learns it",
    ("secrecy", "attack"): "the attacker can learn it",
    ("reachability", "holds"): "unreachable: no run gets there",
    ("reachability", "attack"): "reachable: a run gets there",
    ("correspondence", "holds"): "it is true of every run",
    ("correspondence", "attack"): "a run violates it",
}
_CHECKS = {
    "replay": "confirmed by replay",
    "proof": "proof checked",
    "reference": "confirmed by the reference",
    None: "not checked independently",
}


def label(query: Query, side: Side) -> str:
    return clipped(query.labels[side == "right"], LABEL_WIDTH)


def question(query: Query) -> str:
    if query.title:
        return clipped(query.title, 2 * LABEL_WIDTH)
    return f"{query.kind}({label(query, 'left')}, {label(query, 'right')})"


def disputed(result: Result) -> bool:
    """Whether the result is an attack, although the engine that cross-checked it says `holds`."""
    return not result.refuted and result.cross_check is not None and result.cross_check.status == "disagrees"


def outcome(result: Result) -> Styled:
    """The verdict, or `disputed` if the cross-check contradicts it."""
    return Styled("disputed", "error") if disputed(result) else Styled(result.verdict, result.verdict)


def meaning(result: Result) -> str:
    """What the verdict says, in a few words."""
    parts = [_meaning(result)]
    if result.copies:
        parts.append(_with_copies(result.copies))
    elif result.unbounded and result.verdict == "holds":
        parts.append("for any number of sessions")
    return ", ".join(parts) + with_xor(result.xor)


def with_xor(name: str | None) -> str:
    """The end of a sentence, which says what `--xor` has done."""
    return f", with `{name}` read as exclusive or" if name else ""


def _with_copies(copies: int) -> str:
    return f"with {counted(copies, 'copy', 'copies')} for each `!`"


def _meaning(result: Result) -> str:
    if result.reason == "inconclusive" and (result.bounded or result.no_attack_up_to):
        return "there is neither a proof nor an attack"
    if disputed(result):
        return "the engines gave different verdicts"
    if result.verdict == "unknown":
        return _REASONS[result.reason] if result.reason else "not decided"
    if result.kind in CLAIM_KINDS:
        return _OF_CLAIMS[result.kind, result.verdict]
    if result.attack and result.attack.by_session:
        return f"a run of the {result.attack.side} has no match by session"
    if result.verdict == "attack" and result.kind in ("session_equiv", "session_incl"):
        return "a run has no match by session"
    if result.kind == "session_incl":
        return "the right matches every run of the left, thread for thread"
    if result.kind == "session_equiv":
        return "no attacker can tell the two sides apart, and they match thread for thread"
    if result.kind == "trace_incl":
        return f"the right {'matches every' if result.verdict == 'holds' else 'cannot match a'} trace of the left"
    return f"{'no attacker can' if result.verdict == 'holds' else 'an attacker can'} tell the two sides apart"


def method(answer: Answer) -> str:
    """The procedure that gave the result, and what it cost."""
    result = answer.result
    parts = [result.procedure or result.engine]
    if answer.verbose and result.rules and result.rules not in result.procedure:
        parts.append(f"rules {result.rules}")
    if answer.semantics != "private" or answer.query.by_session:
        parts.append(f"{answer.semantics} semantics")
    if answer.verbose and result.nodes:
        parts.append(counted(result.nodes, "node"))
    if result.checked is None and result.cross_check and result.cross_check.status == "agrees":
        parts.append(f"confirmed by the {_checker(result)}")
    elif result.verdict != "unknown":
        parts.append(_CHECKS[result.checked] + " and by the kernel" * result.witnessed)
    return ", ".join([*parts, f"{result.seconds:.2f} s"])


def remarks(answer: Answer) -> list[Line]:
    result = answer.result
    notes = [note for note in result.notes if answer.verbose or note not in result.asides]
    notes += _short_of_a_verdict(answer)
    lines: list[Line] = [[Styled("note: ", "strong"), note] for note in notes]
    lines += [[Styled("warning: ", "warning"), warning] for warning in result.warnings]
    if result.expected and result.verdict != result.expected:
        lines.append([Styled("expected: ", "error"), result.expected])
    if result.cross_check:
        lines.append(_cross_check(result, result.cross_check))
    if attack := answer.unexplained:
        side = "" if answer.query.claim else f", on the {attack.side},"
        note = f"the time ran out while explaining this attack. Its trace{side} is:"
        lines += [[Styled("note: ", "strong"), note], *plain_trace(attack.trace)]
    return lines + [[Styled("try ", "strong"), step] for step in result.advice]


def _short_of_a_verdict(answer: Answer) -> Iterator[str]:
    """What is known of an undecided query: how many copies have no attack, and what stood in the way of a proof."""
    result, bounded, claim = answer.result, answer.result.bounded, answer.query.claim
    if safe := result.no_attack_up_to:
        yield f"no run {_with_copies(safe)} is an attack" + ", against any number on the other side" * (not claim)
    if bounded and bounded.verdict == "holds" and not (claim and safe):
        yield f"{_with_copies(bounded.copies)}, the query holds, which says nothing of more"
    if bounded and bounded.verdict == "attack" and not counts_sessions(answer.query):
        yield f"{_with_copies(bounded.copies)}, there is an attack, but more copies may answer it"
    if obstacle := result.obstacle:
        seen = "could not rule out a violation" if claim else "saw the sides part"
        yield f"saturation {seen} at line {obstacle.line}, column {obstacle.column}: {obstacle.text}"


def plain_trace(trace: Trace) -> list[Line]:
    """List the attacker's actions alone. This needs no run of either side."""
    lines: list[Line] = []
    for number, (action, handle) in enumerate(zip(trace, handles(trace), strict=True), 1):
        message = _plain_recipe(action.recipe) if action.recipe else handle
        text = f"phase {action.phase}" if action.phase else f"{action.kind}({_plain_recipe(action.channel)}, {message})"
        lines.append([f"  {number}. ", term(text)])
    return lines


def _plain_recipe(recipe: Term) -> str:
    return str(without_tags(recipe)) if size(recipe) <= _LARGEST_PLAIN_RECIPE else f"{recipe.symbol.name}(...)"


def _checker(result: Result) -> str:
    """The name of the engine that did the cross-check.

    It is normally the other engine than `result.engine`. But if the cross-check refuted a proof, `result.engine` is the
    one that did the cross-check.
    """
    return "search" if (result.engine == "reference") != result.refuted else "reference"


def _cross_check(result: Result, check: CrossCheck) -> Line:
    detail = f" ({check.detail})" if check.detail else ""
    if check.status == "agrees":
        return [Styled("cross-check: ", "strong"), f"the {_checker(result)} agrees{detail}"]
    if check.status == "skipped":
        return [Styled("cross-check: ", "warning"), f"this query was not cross-checked{detail}"]
    first = "holds" if result.refuted else result.verdict
    prolog, reference = (check.verdict, first) if _checker(result) == "search" else (first, check.verdict)
    answers = f"the engines disagree: Prolog says {prolog}, the reference says {reference}"
    return [Styled("cross-check: ", "error"), answers, detail, ". The attack below was replayed, and settles it."]


def tally(findings: Findings, counts: str = "") -> str:
    """A summary of all results, such as `3 queries: 2 hold, 1 attack`. `counts` replaces the part after the colon."""
    found = Counter(outcome(answer.result).text for answer in findings.answers)
    words = {
        "holds": ("holds", "hold"),
        "attack": ("attack", "attacks"),
        "unknown": ("unknown", "unknown"),
        "disputed": ("disputed", "disputed"),
    }
    verdicts = counts or ", ".join(counted(found[verdict], *words[verdict]) for verdict in words if found[verdict])
    text = counted(len(findings.answers), "query", "queries") + (f": {verdicts}" if verdicts else "")
    checks = [answer.result.cross_check for answer in findings.answers]
    if skipped := sum(check is not None and check.status == "skipped" for check in checks):
        text += f"; {skipped:,} not cross-checked"
    return f"{text}; {counted(len(findings.errors), 'error')}" if findings.errors else text
