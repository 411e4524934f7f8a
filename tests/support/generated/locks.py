"""Models whose sides differ only in a last step, which few orders of the actions reach.

They test what the search by session skips. The threads form a chain of *locks*. Each lock may wait for an internal
communication, ask for a key, and give the next key away.
"""

import random
from itertools import count

_NAMES = ", ".join(f"{letter}{number}" for letter in "skm" for number in range(10))
_DECLARATIONS = f"free c, a, ok, no. free {_NAMES} [private]. fun h/1 [private]."
_LAST = "last"
_ENDINGS = [
    ("out(c,ok);", ""),
    ("", "out(c,ok);"),
    ("out(c,ok);", "out(c,no);"),
    ("out(c,(ok,a));", "out(c,(no,a));"),
    ("", "in(s9,z);"),
]


def locks(seed):
    """The text of a model with one query by session."""
    chance = random.Random(seed)
    chain = _Chain(chance)
    for number in range(chance.randint(2, 4)):
        chain.add_link(number)
    threads = chain.finished()
    if chance.random() < 0.3:
        threads.append(chance.choice([thread for thread in threads if _LAST not in thread]))
    left, right = (_parallel(chance.sample(threads, len(threads)), ending) for ending in chance.choice(_ENDINGS))
    return f"{_DECLARATIONS}\nquery session_incl({left},\n{right})."


class _Chain:
    """A thread is a list of prefixes. `_owed` holds the tests that each thread has put off until its end."""

    def __init__(self, chance):
        self._chance = chance
        self._threads = [[] for _ in range(chance.randint(2, 4))]
        self._owed = {}
        self._keys = ["a"]
        self._variables = (f"x{number}" for number in count())

    def add_link(self, number):
        chance = self._chance
        place = chance.randrange(len(self._threads))
        thread = self._threads[place]
        if chance.random() < 0.75:
            self._add_communication(thread, f"s{chance.choice([0, number, number])}")
        if chance.random() < 0.7:
            received, key = self._receive(thread), chance.choice([self._keys[-1]] * 3 + self._keys)
            if chance.random() < 0.3:
                self._receive(thread)
            if chance.random() < 0.2:
                thread.append(f"out(c,h(({received},k{number})));")
                self._keys.append(f"h(({key},k{number}))")
                return
            tests = thread if chance.random() < 0.6 else self._owed.setdefault(place, [])
            tests.append(f"if {received} = {key} then")
        if chance.random() < 0.75:
            thread.append(f"out(c,k{number});")
            self._keys.append(f"k{number}")
        if chance.random() < 0.15:
            thread.append(f"in({chance.choice(['c', 's9'])},{next(self._variables)}) |")

    def finished(self):
        """Add the last lock. It needs the last key, and a signal from each thread that its late tests passed."""
        place, key = self._chance.randrange(len(self._threads)), self._keys[-1]
        own = self._owed.pop(place, [])
        for other, tests in self._owed.items():
            self._threads[other] += [*tests, f"out(c,m{other});"]
            key = f"({key},m{other})"
        thread = self._threads[place]
        received = self._receive(thread)
        thread += [*own, f"if {received} = {key} then", _LAST]
        return self._threads

    def _add_communication(self, thread, channel):
        own, partners = self._chance.sample([f"out({channel},a);", f"in({channel},{next(self._variables)});"], 2)
        thread.append(own)
        partner = self._chance.choice([other for other in self._threads if other is not thread] + [None] * 8)
        if partner is None:
            self._threads.append([partners])
        else:
            partner.append(partners)

    def _receive(self, thread):
        thread.append(f"in(c,{(variable := next(self._variables))});")
        return variable


def _parallel(threads, ending):
    def text(thread):
        prefixes = [ending if prefix == _LAST else prefix for prefix in thread]
        return "".join(f"({prefix} " for prefix in prefixes) + "0" + ")" * len(prefixes)

    return "\n | ".join(map(text, threads))
