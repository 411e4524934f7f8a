"""Guesses which thread of the right side plays the part of each thread of the left side."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator

from twintrace.clock import tick
from twintrace.model.processes import Output
from twintrace.procedures.pairing.forks import Thread

Partners = dict[Thread, Thread]
Matcher = Callable[[list[Thread], list[Thread]], Partners]
_Key = Callable[[Thread], Hashable]
_Group = tuple[list[Thread], list[Thread]]


def by_position(lefts: list[Thread], rights: list[Thread]) -> Partners:
    """Matches threads that start with the same action, in the order in which they are written."""
    waiting = _buckets(rights, _start)
    return {left: waiting[_start(left)].popleft() for left in lefts if waiting[_start(left)]}


def by_similarity(lefts: list[Thread], rights: list[Thread]) -> Partners:
    """Matches the most similar threads first. Threads that share a secret, as in one session, are kept together."""
    return _Similarity(lefts, rights).partners()


def crossed(match: Matcher) -> Matcher:
    """Like `match`, but the first two outputs that differ only in their constants and variables exchange partners.

    That suits a mix, which sends two votes in one order on the left and in the other order on the right.
    """

    def crossing(lefts: list[Thread], rights: list[Thread]) -> Partners:
        partners = match(lefts, rights)
        outputs = [left for left in lefts if left in partners and isinstance(left.process, Output)]
        for alike in _buckets(outputs, lambda thread: (thread.place, thread.fingerprints.shape)).values():
            one = alike[0]
            if other := next((thread for thread in alike if _text(thread) != _text(one)), None):
                partners[one], partners[other] = partners[other], partners[one]
        return partners

    return crossing


def _start(thread: Thread) -> Hashable:
    return thread.place, thread.fingerprints.first


def _text(thread: Thread) -> Hashable:
    return thread.place, thread.fingerprints.text


def _buckets(threads: Iterable[Thread], key: _Key) -> defaultdict[Hashable, deque[Thread]]:
    buckets: defaultdict[Hashable, deque[Thread]] = defaultdict(deque)
    for thread in threads:
        tick()
        buckets[key(thread)].append(thread)
    return buckets


def _holders(threads: list[Thread]) -> dict[Hashable, list[Thread]]:
    holders: dict[Hashable, list[Thread]] = {}
    for thread in threads:
        tick()
        for secret in thread.secrets:
            holders.setdefault(secret, []).append(thread)
    return holders


class _Similarity:
    """The state of `by_similarity`. It handles each secret once, so apart from sorting it takes linear time."""

    def __init__(self, lefts: list[Thread], rights: list[Thread]) -> None:
        self._all = lefts, rights
        self._left_holders, self._right_holders = _holders(lefts), _holders(rights)
        self._partners: Partners = {}
        self._taken: set[Thread] = set()
        left_uses, right_uses = (Counter([name for one in side for name in one.spellings]) for side in self._all)
        unchanged = frozenset([name for name, uses in left_uses.items() if right_uses[name] == uses])
        self._surplus = Counter(map(_text, lefts))
        self._surplus.subtract(map(_text, rights))
        self._keys: list[_Key] = [
            _text,
            lambda thread: (thread.place, thread.fingerprints.shape, thread.spellings & unchanged),
            lambda thread: (thread.place, thread.fingerprints.skeleton, thread.spellings & unchanged),
            lambda thread: (thread.place, thread.fingerprints.shape),
            lambda thread: (thread.place, thread.fingerprints.skeleton),
        ]

    def partners(self) -> Partners:
        stack = [self._match(*self._all, [*self._keys, _start])]
        while stack:
            group = next(stack[-1], None)
            if group is None:
                stack.pop()
            else:
                stack.append(self._match(*group, self._keys))
        return self._partners

    def _match(self, lefts: list[Thread], rights: list[Thread], keys: list[_Key]) -> Iterator[_Group]:
        """Matches threads that agree on a key, trying the finest key first and the rarest threads first.

        After each match it yields the threads that share a secret with the new partners, which the caller matches next.
        """
        for key in keys:
            waiting = _buckets(rights, key)
            for alike in sorted(_buckets(lefts, key).values(), key=len):
                candidates = waiting[key(alike[0])]
                for left in alike:
                    tick()
                    while candidates and not self._is_free(candidates[0], -1, key):
                        candidates.popleft()
                    if candidates and self._is_free(left, 1, key):
                        right = candidates.popleft()
                        self._join(left, right)
                        yield from self._companions(left, right)

    def _is_free(self, thread: Thread, sign: int, key: _Key) -> bool:
        """Whether `thread` can be matched by `key`. `sign` is 1 for a left thread and -1 for a right one.

        The thread must have no partner yet. It may take a partner that is written differently only if its own side has
        more threads written like it than the other side has.
        """
        return thread not in self._taken and (key is _text or sign * self._surplus[_text(thread)] > 0)

    def _join(self, left: Thread, right: Thread) -> None:
        self._partners[left] = right
        self._taken.update((left, right))
        self._surplus[_text(left)] -= 1
        self._surplus[_text(right)] += 1

    def _companions(self, left: Thread, right: Thread) -> Iterator[_Group]:
        """For each secret of `left`, the threads that use it and those that use the corresponding one of `right`.

        Two secrets correspond if equally many threads use them. Ties are broken by the order of appearance.
        """
        candidates: defaultdict[int, deque[Hashable]] = defaultdict(deque)
        for secret in right.secrets:
            candidates[len(self._right_holders.get(secret, ()))].append(secret)
        groups = []
        for secret in left.secrets:
            holders = len(self._left_holders.get(secret, ()))
            if holders > 1 and candidates[holders]:
                groups.append((self._left_holders.pop(secret), self._right_holders.pop(candidates[holders].popleft())))
        return iter(sorted(groups, key=lambda group: len(group[0])))
