"""The ground semantics with nothing shared, merged or delayed, and small random problems to compare it on."""

from itertools import count, permutations

from tests.concrete.notation import problem_of
from twintrace.concrete.equivalence import distinguish
from twintrace.concrete.frames import Frame
from twintrace.concrete.rewriting import evaluate
from twintrace.model.processes import Bind, Choice, Equal, Input, Let, New, Nil, Output, Parallel
from twintrace.model.terms import fresh, handle, invented, tuple_symbol
from twintrace.model.traces import Action

_numbers = count(1)


def _matches(theory, pattern, message, values):
    if isinstance(pattern, Bind):
        values[pattern.variable] = message
        return True
    if isinstance(pattern, Equal):
        return evaluate(theory, pattern.term, dict(values)) is message
    return message.symbol == tuple_symbol(len(pattern.parts)) and all(
        _matches(theory, part, inner, values) for part, inner in zip(pattern.parts, message.arguments, strict=True)
    )


def unfold(theory, process, values):
    """Each list of (action, channel, message, values) that `process` can become."""

    def value(term):
        return evaluate(theory, term, dict(values))

    match process:
        case Nil():
            return [[]]
        case Choice():
            return [threads for branch in process.branches for threads in unfold(theory, branch, values)]
        case Parallel():
            ways = [[]]
            for branch in process.branches:
                ways = [way + threads for way in ways for threads in unfold(theory, branch, values)]
            return ways
        case New():
            return unfold(theory, process.then, values | {process.variable: fresh("n", next(_numbers))})
        case Let():
            message, bound = value(process.term), dict(values)
            if message and _matches(theory, process.pattern, message, bound):
                return unfold(theory, process.then, bound)
            return unfold(theory, process.otherwise, values)
    message = value(process.message) if isinstance(process, Output) else None
    blocked = not value(process.channel) or (isinstance(process, Output) and not message)
    return [[]] if blocked else [[(process, value(process.channel), message, values)]]


def after(theory, threads, places, message):
    ways = [[thread for place, thread in enumerate(threads) if place not in places]]
    for place in places:
        process, _, _, values = threads[place]
        values = values | {process.variable: message} if isinstance(process, Input) else values
        ways = [way + more for way in ways for more in unfold(theory, process.then, values)]
    return ways


def talks(threads):
    for sender, receiver in permutations(range(len(threads)), 2):
        if threads[sender][2] and not threads[receiver][2] and threads[sender][1] is threads[receiver][1]:
            yield (sender, receiver), threads[sender][1], threads[sender][2]


def knowledge(theory, messages):
    frame = Frame.empty(theory)
    for message in messages:
        frame = frame.extended(message)
    return frame


def _close(problem, runs):
    for threads, frame in runs:
        for places, channel, message in talks(threads):
            if problem.semantics == "classic" or not knowledge(problem.theory, frame).deduce(channel):
                runs += [(way, frame) for way in after(problem.theory, threads, places, message)]
    return runs


def _step(problem, runs, action):
    theory, moved = problem.theory, []
    for threads, frame in runs:
        values = {handle(number): message for number, message in enumerate(frame, 1)}
        channel = evaluate(theory, action.channel, values)
        sent = action.recipe and evaluate(theory, action.recipe, values)
        if action.kind == "eavesdrop":
            moves = [(places, message) for places, used, message in talks(threads) if used is channel]
        else:
            waiting = [(place, thread[2]) for place, thread in enumerate(threads) if thread[1] is channel]
            moves = [((place,), message or sent) for place, message in waiting if bool(message) != bool(action.recipe)]
        for places, message in moves:
            seen = frame if action.recipe else (*frame, message)
            moved += [(way, seen) for way in after(theory, threads, places, message)] if message else []
    return _close(problem, moved)


def _unmatched(theory, runs, others):
    frames = {frame for _, frame in others}
    return any(all(distinguish(theory, frame, other) for other in frames) for frame in {frame for _, frame in runs})


def random_walk(rng, problem, length):
    """A random trace, which stops at its first attack if it meets one, and whether it did."""
    theory, query, trace = problem.theory, problem.query, ()
    left, right = ([(way, ()) for way in unfold(theory, process, {})] for process in (query.left, query.right))
    left, right = _close(problem, left), _close(problem, right)
    while len(trace) < length and len(left + right) < 300 and (action := _random_action(rng, problem, left + right)):
        trace += (action,)
        left, right = _step(problem, left, action), _step(problem, right, action)
        if _unmatched(theory, left, right) or (query.kind == "trace_equiv" and _unmatched(theory, right, left)):
            return trace, True
    return trace, False


def _random_action(rng, problem, runs):
    options = [(thread, frame) for threads, frame in runs for thread in threads]
    for (_, channel, message, _), frame in rng.sample(options, min(len(options), 5)):
        recipe = knowledge(problem.theory, frame).deduce(channel)
        if recipe and message:
            return Action("eavesdrop" if problem.semantics == "eavesdrop" and rng.random() < 0.3 else "out", recipe)
        if recipe:
            return Action("in", recipe, random_recipe(rng, problem.theory, len(frame), 2))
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
