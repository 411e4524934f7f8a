"""The ground semantics with nothing shared, merged or delayed, and small random problems to compare it on."""

from contextlib import suppress
from itertools import count, permutations
from typing import NamedTuple

from tests.support.notation import problem_of
from twintrace.algebra.rewriting import evaluate
from twintrace.concrete.attacker.equivalence import distinguish
from twintrace.concrete.attacker.frames import Frame
from twintrace.model.processes import (
    Bind,
    Choice,
    Equal,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Output,
    Parallel,
    Phase,
)
from twintrace.model.terms import fresh, handle, invented, tuple_symbol
from twintrace.model.traces import Action, phase_action

_numbers = count(1)


class Waiting(NamedTuple):
    """A thread that waits to act. One that waits at a table has no channel."""

    process: object
    channel: object
    message: object
    values: dict
    phase: int


class State(NamedTuple):
    threads: list
    frame: tuple = ()
    phase: int = 0
    rows: frozenset = frozenset()


def _matches(theory, pattern, message, values):
    if isinstance(pattern, Bind):
        values[pattern.variable] = message
        return True
    if isinstance(pattern, Equal):
        return evaluate(theory, pattern.term, dict(values)) is message
    return message.symbol == tuple_symbol(len(pattern.parts)) and all(
        _matches(theory, part, inner, values) for part, inner in zip(pattern.parts, message.arguments, strict=True)
    )


def unfold(theory, process, values, phase=0):
    """Each list of waiting threads that `process` can become. There is none if it is the test of a `get`, and fails."""

    def value(term):
        return evaluate(theory, term, dict(values))

    match process:
        case Nil():
            return [[]]
        case Miss():
            return []
        case Choice():
            return [threads for branch in process.branches for threads in unfold(theory, branch, values, phase)]
        case Parallel():
            ways = [[]]
            for branch in process.branches:
                ways = [way + threads for way in ways for threads in unfold(theory, branch, values, phase)]
            return ways
        case New():
            return unfold(theory, process.then, values | {process.variable: fresh("n", next(_numbers))}, phase)
        case Phase():
            return unfold(theory, process.then, values, process.number)
        case Let():
            message, bound = value(process.term), dict(values)
            if message and _matches(theory, process.pattern, message, bound):
                return unfold(theory, process.then, bound, phase)
            return unfold(theory, process.otherwise, values, phase)
        case Insert():
            return [[Waiting(process, None, value(process.row), values, phase)] if value(process.row) else []]
        case Get():
            return [[Waiting(process, None, None, values, phase)]]
    message = value(process.message) if isinstance(process, Output) else None
    blocked = not value(process.channel) or (isinstance(process, Output) and not message)
    return [[]] if blocked else [[Waiting(process, value(process.channel), message, values, phase)]]


def after(theory, threads, places, message):
    ways = [[thread for place, thread in enumerate(threads) if place not in places]]
    for place in places:
        process, _, _, values, phase = threads[place]
        values = values | {process.variable: message} if isinstance(process, Input | Get) else values
        then = (process.test if message else process.otherwise) if isinstance(process, Get) else process.then
        ways = [way + more for way in ways for more in unfold(theory, then, values, phase)]
    return ways


def talks(threads, phase):
    awake = [place for place, thread in enumerate(threads) if thread.channel and thread.phase == phase]
    for places in permutations(awake, 2):
        sender, receiver = (threads[place] for place in places)
        if sender.message and not receiver.message and sender.channel is receiver.channel:
            yield places, sender.channel, sender.message


def knowledge(theory, messages):
    frame = Frame.empty(theory)
    for message in messages:
        frame = frame.extended(message)
    return frame


def _at_tables(theory, run):
    for place, (process, _, message, _, phase) in enumerate(run.threads):
        if phase == run.phase and isinstance(process, Insert):
            rows = run.rows | {(process.table, message)}
            yield from (run._replace(threads=way, rows=rows) for way in after(theory, run.threads, [place], message))
        elif phase == run.phase and isinstance(process, Get):
            rows = sorted([row for table, row in run.rows if table == process.table], key=str)
            ways = [way for row in rows for way in after(theory, run.threads, [place], row)]
            yield from (run._replace(threads=way) for way in ways or after(theory, run.threads, [place], None))


def _close(problem, runs):
    for run in runs:
        if len(runs) > 3000:
            raise OverflowError
        for places, channel, message in talks(run.threads, run.phase):
            if problem.semantics == "classic" or not knowledge(problem.theory, run.frame).deduce(channel):
                runs += [run._replace(threads=way) for way in after(problem.theory, run.threads, places, message)]
        runs += _at_tables(problem.theory, run)
    return runs


def _step(problem, runs, action):
    theory, moved = problem.theory, []
    if action.kind == "phase":
        while runs and runs[0].phase < action.phase:
            runs = _close(problem, [run._replace(phase=run.phase + 1) for run in runs])
        return runs
    for run in runs:
        threads, frame, phase, _ = run
        values = {handle(number): message for number, message in enumerate(frame, 1)}
        channel = evaluate(theory, action.channel, values)
        sent = action.recipe and evaluate(theory, action.recipe, values)
        if action.kind == "eavesdrop":
            moves = [(places, message) for places, used, message in talks(threads, phase) if used is channel]
        else:
            awake = [(place, thread) for place, thread in enumerate(threads) if channel and thread.phase == phase]
            waiting = [(place, thread.message) for place, thread in awake if thread.channel is channel]
            moves = [((place,), message or sent) for place, message in waiting if bool(message) != bool(action.recipe)]
        for places, message in moves:
            seen = frame if action.recipe else (*frame, message)
            ways = after(theory, threads, places, message) if message else []
            moved += [run._replace(threads=way, frame=seen) for way in ways]
    return _close(problem, moved)


def _unmatched(theory, runs, others):
    frames = {run.frame for run in others}
    return any(all(distinguish(theory, frame, other) for other in frames) for frame in {run.frame for run in runs})


def frames_along(problem, side, trace):
    """The frames that `side` can reach after each action of `trace`, for as long as its runs are few."""
    runs = _close(problem, [State(way) for way in unfold(problem.theory, problem.query.process(side), {})])
    for action in trace:
        if len(runs) > 300:
            return
        runs = _step(problem, runs, action)
        yield {run.frame for run in runs}


def random_walk(rng, problem, length):
    """A random trace, which stops at its first attack if it meets one, and whether it did."""
    theory, query, trace = problem.theory, problem.query, ()
    left, right = ([State(way) for way in unfold(theory, process, {})] for process in (query.left, query.right))
    with suppress(OverflowError):
        left, right = _close(problem, left), _close(problem, right)
        while len(trace) < length and len(left + right) < 300:
            if not (action := _random_action(rng, problem, left + right)):
                break
            left, right = _step(problem, left, action), _step(problem, right, action)
            trace += (action,)
            if _unmatched(theory, left, right) or (query.kind == "trace_equiv" and _unmatched(theory, right, left)):
                return trace, True
    return trace, False


def _random_action(rng, problem, runs):
    options = [(thread, run) for run in runs for thread in run.threads if thread.phase >= run.phase]
    for (_, channel, message, _, phase), run in rng.sample(options, min(len(options), 5)):
        if phase > run.phase:
            return phase_action(phase + (rng.random() < 0.2))
        recipe = channel and knowledge(problem.theory, run.frame).deduce(channel)
        if recipe and message:
            return Action("eavesdrop" if problem.semantics == "eavesdrop" and rng.random() < 0.3 else "out", recipe)
        if recipe:
            return Action("in", recipe, random_recipe(rng, problem.theory, len(run.frame), 2))
    return None


def random_recipe(rng, theory, seen, depth):
    symbols = [symbol for symbol in theory.symbols if not symbol.private] + [tuple_symbol(2)]
    if depth and rng.random() < 0.3:
        symbol = rng.choice([symbol for symbol in symbols if symbol.arity])
        return symbol(*[random_recipe(rng, theory, seen, depth - 1) for _ in range(symbol.arity)])
    atoms = [symbol() for symbol in symbols if not symbol.arity] + [invented(1)]
    return rng.choice(atoms + 3 * [handle(number + 1) for number in range(seen)])


_RULES = ["reduc dec(enc(x,y),y) -> x.", "fun dec/2. equation dec(enc(x,y),y) = x."]


def _term(rng, scope, depth):
    if depth and rng.random() < 0.45:
        return f"{rng.choice(['enc', 'enc', 'dec', ''])}( {_term(rng, scope, depth - 1)} , {_term(rng, scope, 0)} )"
    return rng.choice(["a", "k", "l", *scope, *scope])


def _process(rng, scope, size):
    if size <= 0:
        return "0"
    name = f"x{len(scope)}"
    channel = rng.choice(["c", "c", "c", "k", _term(rng, scope, 1)])
    roll = rng.random()
    if roll < 0.33:
        return f"out( {channel} , {_term(rng, scope, 2)} ); {_process(rng, scope, size - 1)}"
    if roll < 0.56:
        return f"in( {channel} ,{name}); {_process(rng, [*scope, name], size - 1)}"
    if roll < 0.68:
        return f"new {name}; {_process(rng, [*scope, name], size)}"
    if roll < 0.8:
        pattern = rng.choice([name, f"({name},= {_term(rng, scope, 0)} )"])
        then, otherwise = _process(rng, [*scope, name], size - 1), _process(rng, scope, rng.randrange(size))
        return f"(let {pattern} = {_term(rng, scope, 1)} in ({then}) else ({otherwise}))"
    if roll < 0.85:
        return f"(if {_term(rng, scope, 1)} = {_term(rng, scope, 1)} then ({_process(rng, scope, size - 1)}))"
    if roll < 0.9:
        return f"(!^2 ({_process(rng, scope, size // 2)}))"
    return f"(({_process(rng, scope, size // 2)}) {rng.choice('|+')} ({_process(rng, scope, size // 2)}))"


def random_model(rng):
    """Two processes that differ in one word."""
    left = f"new s; (({_process(rng, ['s'], 3)}) | ({_process(rng, ['s'], 3)}))"
    words = left.split(" ")
    places = [place for place, word in enumerate(words) if word in ("a", "k", "l", "s")]
    if places:
        place = rng.choice(places)
        words[place] = rng.choice([word for word in "akls" if word != words[place]])
    return (
        f"set semantics = {rng.choice(['private', 'classic', 'eavesdrop'])}. free c, a. free k, l [private]. "
        f"fun enc/2. {rng.choice(_RULES)} query {rng.choice(['trace_equiv', 'trace_incl'])}({left}, {' '.join(words)})."
    )


def random_problem(rng):
    text = random_model(rng)
    return problem_of(text), text


def has_attack_among(problem, recipes_for, runs=None):
    """Whether some trace is an attack, whose inputs are all among `recipes_for(frame)`. It is for `trace_equiv`."""
    theory = problem.theory
    sides = (problem.query.left, problem.query.right)
    left, right = runs or [_close(problem, [State(way) for way in unfold(theory, side, {})]) for side in sides]
    if _unmatched(theory, left, right) or _unmatched(theory, right, left):
        return True
    actions = {}
    for run in left + right:
        for thread in run.threads:
            if channel := knowledge(theory, run.frame).deduce(thread.channel):
                recipes = [None] if thread.message else recipes_for(run.frame)
                actions |= dict.fromkeys(Action("in" if each else "out", channel, each) for each in recipes)
    after = ([_step(problem, side, action) for side in (left, right)] for action in actions)
    return any(has_attack_among(problem, recipes_for, both) for both in after)
