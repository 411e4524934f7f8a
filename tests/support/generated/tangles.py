"""Small processes on shared channels, whose two sides differ in the order that they allow rather than in their data.

They aim at what the search over classes skips: commuting actions, and classes reached before.
"""

import random
from itertools import count

_DECLARATIONS = "free c, d, a, b. free s, p [private]. fun h/1 [private]."


def tangle(seed):
    """The text of a model with one query."""
    chance = random.Random(seed)
    channels = chance.choice(["c", "cd", "ccd", "ccp", "ccdp", "cpp"])
    numbers = count()
    threads = [_thread(chance, channels, numbers) for _ in range(chance.randint(2, 4))]
    left, right = _parallel(threads), _parallel(_changed(chance, threads))
    if chance.random() < 0.4:  # either side may then do all that the left can, and the difference is rarer
        left, right = f"({left}) + ({_parallel(_changed(chance, threads))})", f"({left}) + ({right})"
    semantics = chance.choice(["private"] * 4 + ["classic", "eavesdrop"])
    kind = chance.choice(["trace_equiv", "trace_equiv", "trace_incl"])
    return f"set semantics = {semantics}. {_DECLARATIONS}\nquery {kind}(\n  {left},\n  {right})."


def _thread(chance, channels, numbers):
    """A random thread, as a list of prefixes. A process can be put after any of them."""
    prefixes, received = [], []
    for _ in range(chance.randint(1, 3)):
        channel = chance.choice(channels)
        if chance.random() < 0.5:
            received.append(f"x{next(numbers)}")
            prefixes.append(f"in({channel},{received[-1]});")
        else:
            message = chance.choice(["a", "a", "b", "s", "h(a)", *received, *[f"h({x})" for x in received]])
            prefixes.append(f"out({channel},{message});")
        if received and chance.random() < 0.4:
            test = f"if {chance.choice(received)} = {chance.choice(['a', 's', 'h(a)', 'h(s)', received[0]])} then"
            prefixes.append(test + chance.choice(["", "", " 0 else"]))
    return prefixes


def _changed(chance, threads):
    threads = [list(thread) for thread in chance.sample(threads, len(threads))]
    first, second = threads[:2]
    match chance.randrange(4):
        case 0:  # the second thread waits for a part of the first
            cut = chance.randint(1, len(first))
            return [[*first[:cut], f"({_parallel([first[cut:], second])})"], *threads[2:]]
        case 1:  # the two threads start in either order
            orders = [f"({x[0]} ({_parallel([x[1:], y])}))" for x, y in ((first, second), (second, first))]
            return [[f"({' + '.join(orders)})"], *threads[2:]]
        case 2:
            first[-1] = first[-1].replace(",a)", ",b)").replace("= s", "= a")
        case _:
            first.append(chance.choice(["out(c,a);", "in(c,last);"]))
    return threads


def _parallel(threads):
    return " | ".join(f"({' '.join(thread)}{'' if thread and thread[-1][-1] == ')' else ' 0'})" for thread in threads)
