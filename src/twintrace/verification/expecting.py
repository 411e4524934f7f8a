"""Verifies the queries that state a verdict, and puts that verdict beside each result."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace

from twintrace.model.errors import InputError
from twintrace.model.queries import Model
from twintrace.model.results import Decided, Progress, Result
from twintrace.syntax.expectations import read_expectations
from twintrace.verification.batch import verify_chosen
from twintrace.verification.choosing import chosen
from twintrace.verification.options import Options

_Items = Generator[Result | InputError, None, None]


def verify_expecting(models: Sequence[Model], options: Options, progress: Callable[[Progress], None] | None) -> _Items:
    """Like `verify_all`, but each result has the verdict that was `expected`.

    A query that states no verdict is not run, and yields an error. A model with a misplaced comment yields one error
    in place of all its queries.
    """
    stated: list[Decided | InputError] = []
    asked = []
    for model in models:
        picked = list(chosen(model, options.queries))
        numbers = [each[1].number for each in picked if not isinstance(each, InputError)]
        try:
            expectations = read_expectations(model, max(numbers, default=1))
        except InputError as error:
            stated.append(error)
            continue
        for each in picked:
            stated.append(each if isinstance(each, InputError) else expectations[each[1].number - 1])
            asked += [each] * isinstance(stated[-1], str)
    return _merged(stated, verify_chosen(asked, options, progress))


def _merged(stated: list[Decided | InputError], items: _Items) -> _Items:
    """`items` has one item for each verdict in `stated`.

    An interruption that the caller throws in is passed on to `items`, which then yields what is left and raises it.
    """
    interruptions: list[KeyboardInterrupt] = []
    with closing(items):
        for expected in stated:
            item: Result | InputError
            if isinstance(expected, InputError):
                item = expected
            else:
                item = items.throw(interruptions.pop()) if interruptions else next(items)
                item = item if isinstance(item, InputError) else replace(item, expected=expected)
            try:
                yield item
            except KeyboardInterrupt as interruption:
                interruptions.append(interruption)
        yield from items  # No item is left, but this raises what ended the work early.
    if interruptions:
        raise interruptions[0]
