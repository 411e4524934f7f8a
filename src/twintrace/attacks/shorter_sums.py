"""Variants of a trace whose inputs add up fewer messages under exclusive or."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import permutations

from twintrace.algebra.sums import with_normal_sums
from twintrace.concrete.attacker.recipes import leaves
from twintrace.model.terms import Kind, Term, substitute, subterms
from twintrace.model.theory import Xor
from twintrace.model.traces import Trace, recipes_of


def shorter_sums(trace: Trace, xor: Xor | None) -> Iterator[Trace]:
    """The variants, the most promising first. There are none in a theory without exclusive or."""
    if xor is None:
        return
    everywhere = range(len(trace))
    sums = [(index, total) for index in reversed(everywhere) for total in xor.sums_in(*recipes_of([trace[index]]))]

    def changed(replacements: Mapping[Term, Term], indices: range) -> Trace:
        return tuple(
            replace(action, recipe=with_normal_sums(xor, substitute(action.recipe, replacements)))
            if action.recipe and index in indices
            else action
            for index, action in enumerate(trace)
        )

    # The attacker may have made up a name, only to correct for it later. It can send what it adds to it instead.
    for _, total in sums:
        for name, other in permutations(xor.operands(total), 2):
            if name.symbol.kind is Kind.INVENTED and _can_stand_for(trace, other, name):
                yield changed({name: other}, everywhere)
    # Adding an operand once more drops it. It may have to go from all the sums at once, if it cancels between them.
    for operand in dict.fromkeys(operand for _, total in sums for operand in xor.operands(total)):
        holders = [(index, total) for index, total in sums if operand in xor.operands(total)]
        if holders[1:]:
            yield changed({total: xor.plus(operand, total) for _, total in holders}, everywhere)
        yield from (changed({total: xor.plus(operand, total)}, range(index, index + 1)) for index, total in holders)


def _can_stand_for(trace: Trace, recipe: Term, name: Term) -> bool:
    """Whether the attacker has the handles of `recipe` by the time that it first uses `name`."""
    first = next(index for index, action in enumerate(trace) if name in subterms(*recipes_of([action])))
    seen = sum([action.is_heard for action in trace[:first]])
    return all(used.symbol.number <= seen for used in leaves(Kind.HANDLE, recipe))
