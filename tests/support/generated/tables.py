"""Puts tables into a draft: as links of a chain, and as random roles that race for a few rows."""

from tests.support.generated.chains import gate
from tests.support.generated.drafts import A, B, Extras
from tests.support.generated.trees import (
    ALWAYS,
    NEXT,
    NIL,
    Node,
    binders,
    check,
    diff,
    get,
    insert,
    let,
    new,
    node,
    pack,
    parallel,
    receive,
    send,
    sequence,
)

HEADS = ("insert", "get")
COLUMNS = {"ones": 1, "marks": 1, "twos": 2}


def season(draft):
    """Add a stray row, which may match a `get` that it was not meant for."""
    if draft.roles and draft.chance(0.2):
        role = draft.pick(*draft.roles)
        role.insert(draft.rng.randint(0, len(role)), insert(_row(draft, draft.pick(*COLUMNS), draft.secrets or [A])))


def write_ledger(draft):
    """Short roles over one or two tables, with so few values that rows often fit."""
    tables, key = draft.pick(["ones"], ["ones"], ["twos"], ["ones", "marks"], ["ones", "twos"]), draft.secret()
    draft.opening += [insert(_row(draft, draft.pick(*tables), [key])) for _ in range(draft.pick(0, 0, 1))]
    for _ in range(draft.pick(1, 2, 2, 2, 3)):
        scope = [key]
        steps = [_step(draft, draft.pick(*tables), scope) for _ in range(draft.pick(1, 2, 2, 3, 3))]
        draft.roles.append(steps + ([send(_word(draft, scope))] if draft.chance(0.7) else []))


def _step(draft, table, scope):
    match draft.pick("in", "in", "in", "insert", "insert", "insert", "get", "get", "get", "out", "new", "unless"):
        case "in":
            scope.append(draft.variable())
            return receive(scope[-1])
        case "new":
            scope.append(draft.variable("n"))
            return new(scope[-1])
        case "insert":
            return insert(_row(draft, table, scope))
        case "out":
            return send(_word(draft, scope))
        case "unless":
            return node("unless", scope[-1], _word(draft, scope), NEXT, draft.pick(NIL, sequence(send(B))))
    lookup = Node(table, tuple(_pattern(draft, scope) for _ in range(COLUMNS[table])))
    inner = [*scope, *binders(pack(*lookup.parts))]
    condition = node(draft.pick("==", "<>"), _word(draft, inner[-1:]), _word(draft, scope))
    condition = condition if draft.chance(0.4) else ALWAYS
    if draft.chance(0.25):
        return get(lookup, draft.pick(NIL, sequence(send(_word(draft, inner)))), NEXT, condition)
    otherwise = draft.pick(NIL, NIL, sequence(send(_word(draft, scope))), sequence(insert(_row(draft, table, scope))))
    scope[:] = inner
    return get(lookup, NEXT, otherwise, condition)


def _row(draft, table, scope):
    return Node(table, tuple(_word(draft, scope) for _ in range(COLUMNS[table])))


def _word(draft, scope):
    last, lock = scope[-1], draft.lock()
    rare = (node("h", last), pack(A, last), lock.seal(last, scope[0]), lock.open(last, draft.pick(A, scope[0])))
    return draft.pick(A, B, last, last, last, draft.pick(*scope), draft.pick(*rare), draft.pick(*rare))


def _pattern(draft, scope):
    x, equal = draft.variable(), node("=", _word(draft, scope))
    return draft.pick(x, x, x, equal, equal, pack(node("=", A), x))


def _store(draft, row):
    """The row is there from the start, or comes at some time, or after an action."""
    if draft.chance(0.4):
        draft.opening.append(insert(row))
    else:
        draft.roles.append([*draft.pick([], [], [send(A)]), insert(row), *draft.pick([], [], [send(A)])])


def looks_it_up(draft, token, x, y):
    _store(draft, node("twos", token, A))
    by_test = get(node("twos", y, node("=", A)), condition=node("==", x, draft.disguise(y)))
    return [receive(x), draft.pick(get(node("twos", node("=", x), y)), by_test)]


def wants_it_registered(draft, token, x, y):
    """The attacker chooses the row, and only a later `get` shows that the row had to hold the token."""
    draft.roles.append([receive(x), insert(node("ones", x)), *draft.pick([], [send(A)])])
    by_test = get(node("ones", y), condition=node("==", draft.lock().open(y, token), A))
    return [draft.pick(get(node("ones", node("=", draft.disguise(token)))), by_test)]


def beats_a_revocation(draft, token, x, y):
    """The token is accepted only while no table lists it. It may be listed from the start."""
    _store(draft, node("marks", token))
    return [receive(x), get(node("marks", node("=", x)), NIL, NEXT), check(x, token)]


def wants_another_row(draft, token, x, y):
    """Two rows must differ, and the attacker writes only the second."""
    draft.opening.append(insert(node("ones", A)))
    draft.roles.append([receive(x), check(x, token), insert(node("ones", draft.pick(x, B, A)))])
    return [get(node("ones", y), condition=node("<>", y, A))]


def serves_once(draft, token, x, y):
    """A row marks the service as used. Two threads both find it missing, unless one inserts it early enough."""
    key, mark = draft.secret(), node("marks", token)
    guard = [get(node("marks", node("=", token)), NIL, NEXT), insert(mark)]
    draft.roles.append([*guard, send(key)])
    steps = draft.pick([*guard, receive(x)], [receive(x), *guard])
    return [*steps, check(x, pack(key, token))]


def through_a_table(draft, secret):
    x, tag = draft.variable(), draft.pick(A, A, A, B)
    draft.roles.append([get(node("twos", node("=", A), x)), send(x)])
    return [insert(node("twos", tag, secret))]


def under_a_stored_key(draft, secret):
    """Of the rows that fit, only the attacker's gives the secret away."""
    x, y = draft.variable(), draft.variable()
    draft.opening.append(insert(node("ones", draft.secret())))
    draft.roles.append([receive(x), insert(node("ones", draft.pick(x, x, draft.hash(x, draft.secret()))))])
    return [get(node("ones", y)), send(draft.lock().seal(secret, y))]


def stores_the_difference(draft, token):
    x, hidden = draft.variable(), draft.secret()
    if draft.chance(0.5):
        _store(draft, node("marks", diff(B, A)))
    _store(draft, node("marks", diff(A, B)))
    answer = draft.pick(x, x, draft.hash(x, hidden))
    draft.roles.append([*gate(draft, token), get(node("marks", x)), send(answer)])


def races_on_one_side(draft, token):
    """On the left the row is there before the `get`. On the right it may come later."""
    row, otherwise = insert(node("marks", B)), sequence(send(draft.pick(A, B)))
    reader = get(node("marks", node("=", B)), sequence(send(A)), otherwise)
    draft.roles.append([*gate(draft, token), diff(sequence(row, then=reader), parallel(sequence(row), reader))])


def changes(draft, process):
    """Variants of a process that uses tables. Whether they keep its traces depends on who else uses the table."""
    match process:
        case Node("insert", (row, then)):
            yield then
            yield node("insert", row, process)
            yield parallel(node("insert", row, NIL), then)
            if then.head in ("out", "insert"):
                yield node(then.head, *then.parts[:-1], node("insert", row, then.parts[-1]))
        case Node("get", (lookup, condition, then, otherwise)):
            yield get(lookup, then, NIL, condition)
            yield get(lookup, then, process, condition)
            if condition == ALWAYS:
                columns = Node(lookup.head, tuple(draft.variable() for _ in lookup.parts))
                tested = let(pack(A, *lookup.parts), pack(A, *columns.parts), then, otherwise)
                yield get(columns, tested, otherwise)
            else:
                yield get(
                    lookup, node("if" if condition.head == "==" else "unless", *condition.parts, then, NIL), otherwise
                )
                yield get(lookup, then, otherwise, node("<>" if condition.head == "==" else "==", *condition.parts))
        case Node("unless", (one, other, then, otherwise)):
            yield check(one, other, otherwise, then)


EXTRAS = Extras(
    gates=(looks_it_up, wants_it_registered, beats_a_revocation, wants_another_row, serves_once) * 4,
    handovers=(through_a_table, under_a_stored_key) * 4,
    endings=(stores_the_difference, races_on_one_side) * 3,
    changes=(changes,),
)
