"""Reads the verdict that a model states for each of its queries, in a comment such as `// expect: holds`."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple, get_args

from twintrace.model.errors import InputError
from twintrace.model.queries import Language, Model, Query, Refusal
from twintrace.model.results import Decided
from twintrace.syntax.hints import nearest
from twintrace.syntax.lexer import comments, scan, token_pattern
from twintrace.syntax.source import Site, Source, quote

_EXPECT = re.compile(r"[/(*]+\s*expect\s*:\s*([\w-]*)", re.IGNORECASE)
_VERDICTS: tuple[Decided, ...] = get_args(Decided)


class _Comment(NamedTuple):
    start: Site
    word: str  # what follows `expect:`
    word_site: Site


def read_expectations(model: Model, up_to: int = 1) -> list[Decided | InputError]:
    """For each query, its expected verdict, or the error that says why it has none.

    The queries that do not run by default are left out, unless the number `up_to` is one of theirs.

    A comment belongs to the query that it stands in, or that it follows on the same line. Raises `InputError` for one
    that belongs to no query, since the other comments of that file may then not be where their author meant either.
    """
    source = Source(model.source, model.file)
    lines = [0, *accumulate(len(line) + 1 for line in model.source.split("\n"))]
    last = model.having(up_to)
    entries = model.entries if last is model else [*model.entries, *last.entries]
    starts = [lines[query.origin.line - 1] + query.origin.column - 1 for query in entries]
    tied = _tied_comments(source, model.language, set(starts))
    # Queries share a position if one `def` makes them, or if they are in a library. They take its comments in order.
    found = [
        _verdict(tied[start].pop(0)) if tied[start] else _missing(model, query, Site(source, start))
        for query, start in zip(entries, starts, strict=True)
    ]
    for start in starts:
        if tied[start]:
            raise tied[start][0].start.error("this query already has an `expect:` comment", "keep one of the two")
    return found


def _tied_comments(source: Source, language: Language, starts: set[int]) -> dict[int, list[_Comment]]:
    """The `expect:` comments, by the offset at which their query starts."""
    spans = list(_query_spans(source, language, starts))
    tied = defaultdict(list)
    for start, end in comments(source.text, language, source.error):
        if found := _EXPECT.match(source.text, start, end):
            comment = _Comment(Site(source, start), found[1], Site(source, found.start(1)))
            before = bisect_right(spans, start, key=lambda span: span.start)
            if before and start < spans[before - 1].stop:
                tied[spans[before - 1].start].append(comment)
            elif comment.word.lower() in _VERDICTS:  # A stray `expect:` that names no verdict is taken for prose.
                raise comment.start.error(
                    "this `expect:` comment belongs to no query", _advice(Site(source, min(starts)), language)
                )
    return tied


def _query_spans(source: Source, language: Language, starts: set[int]) -> Iterator[range]:
    """The text in which each query's comment may start: the query, and after it the rest of its last line.

    A ProVerif `query` that is not run has a span too, so that its comment is not taken for another's.
    """
    code, tokens = source.without_comments(language), token_pattern(language)
    start = None
    for token in scan(tokens, code):
        if start is None and (token.start() in starts or token[0] == "query"):
            start = token.start()
        elif start is not None and token[0] == ".":
            following = tokens.search(code, token.end())
            end = following.start() if following else len(code)
            line_end = source.text.find("\n", token.end(), end)
            yield range(start, end if line_end < 0 else line_end)
            start = None
    if start is not None:  # The main process of a ProVerif model needs no dot.
        yield range(start, len(code))


def _verdict(comment: _Comment) -> Decided | InputError:
    for verdict in _VERDICTS:
        if verdict == comment.word.lower():
            return verdict
    message = f"{quote(comment.word)} is no verdict to expect" if comment.word else "`expect:` states no verdict"
    return comment.word_site.error(message, nearest(comment.word, _VERDICTS, "write `holds` or `attack`"))


def _missing(model: Model, query: Query | Refusal, start: Site) -> InputError:
    return model.error(f"query {query.number} has no `expect:` comment", query.origin, _advice(start, model.language))


def _advice(query: Site, language: Language) -> str:
    """Where the comment for the query that starts at this site should stand."""
    forms = "`// expect: holds` or `// expect: attack`"
    if language == "proverif":
        forms = "`(* expect: holds *)` or `(* expect: attack *)`"
    if query.word in ("process", "equivalence"):
        return f"write {forms} after `{query.word}`"
    return f"write {forms} after the dot of each `{query.word}`, on the same line"
