"""Equivalence by session as it is defined: every matching is listed, and every run is followed."""

from itertools import permutations, product

from tests.support.naive import after, knowledge, random_recipe, talks, unfold
from twintrace.analysis.determinacy import is_public_constant
from twintrace.concrete.attacker.equivalence import distinguish
from twintrace.model.traces import Action, phase_action


def _skeleton(theory, thread):
    return thread.message is None, thread.channel if is_public_constant(theory, thread.channel) else None, thread.phase


def _matchings(theory, leads, others):
    """Each order of `others` in which they have the skeletons of `leads`."""
    wanted = [_skeleton(theory, thread) for thread in leads]
    orders = permutations(others) if len(others) == len(leads) else ()
    return [list(order) for order in orders if [_skeleton(theory, thread) for thread in order] == wanted]


def _started(theory, thread, message):
    [threads] = after(theory, [thread], [0], message)
    return threads


def _move(theory, state, places, action):
    """The lead's threads at `places` do `action`, or communicate. In each follower, the same places do the same."""

    def do(threads, frame):
        message = threads[places[0]][2] or knowledge(theory, frame).evaluate(action.recipe)
        rest = [thread for place, thread in enumerate(threads) if place not in places]
        started = message and [_started(theory, threads[place], message) for place in places]
        return rest, started, (*frame, message) if action and not action.recipe else frame

    rest, started, frame = do(*state[0])
    if not started:
        return []
    followers = []
    for threads, seen in state[1]:
        if len({threads[place][1] for place in places}) == 1:
            kept, theirs, seen = do(threads, seen)
            if distinguish(theory, frame, seen) is None:
                ways = product(*[_matchings(theory, *pair) for pair in zip(started, theirs, strict=True)])
                followers += [(kept + [thread for part in way for thread in part], seen) for way in ways]
    return [((rest + [thread for part in started for thread in part], frame), followers)]


def _close(theory, states, phase):
    for state in states:
        for places, channel, _ in talks(state[0][0], phase):
            if not is_public_constant(theory, channel):
                states += _move(theory, state, places, None)
    return states


def _start(problem):
    theory, query = problem.theory, problem.query
    [left], [right] = unfold(theory, query.left, {}), unfold(theory, query.right, {})
    pairs = [(left, right)] if query.kind == "session_incl" else [(left, right), (right, left)]
    states = [((own, ()), [(order, ()) for order in _matchings(theory, own, other)]) for own, other in pairs]
    return _close(theory, states, 0)


def _phase(trace):
    return max([0, *[action.phase for action in trace if action.phase]])


def _step(theory, states, action, phase):
    if action.kind == "phase":
        for later in range(phase + 1, action.phase + 1):
            states = _close(theory, states, later)
        return states
    moved = [
        moved
        for state in states
        for place, thread in enumerate(state[0][0])
        if _skeleton(theory, thread) == (action.kind == "in", action.channel, phase)
        for moved in _move(theory, state, (place,), action)
    ]
    return _close(theory, moved, phase)


def _is_lost(states):
    return any(not followers for _, followers in states)


def is_attack(problem, trace):
    """Whether a run of a prefix of `trace` has no match."""
    states = _start(problem)
    for time, action in enumerate(trace):
        if _is_lost(states):
            return True
        states = _step(problem.theory, states, action, _phase(trace[:time]))
    return _is_lost(states)


def random_walk(rng, problem, length):
    """A random trace, which stops at its first attack if it meets one, and whether it did."""
    theory, states, trace = problem.theory, _start(problem), ()
    while len(trace) < length and not _is_lost(states) and sum(len(followers) for _, followers in states) < 300:
        skeletons = [_skeleton(theory, thread) for (threads, _), _ in states for thread in threads]
        now = _phase(trace)
        offers = [skeleton for skeleton in skeletons if skeleton[2] > now or (skeleton[1] and skeleton[2] == now)]
        if not offers:
            break
        receives, channel, phase = rng.choice(offers)
        if phase > now:
            action = phase_action(phase + (rng.random() < 0.3))
        elif receives:
            action = Action("in", channel, random_recipe(rng, theory, sum(action.is_heard for action in trace), 1))
        else:
            action = Action("out", channel)
        trace, states = (*trace, action), _step(theory, states, action, now)
    return trace, _is_lost(states)
