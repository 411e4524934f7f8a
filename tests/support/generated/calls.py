"""Protocols around a rule that builds, or rules in order: blind signing, and roles that call such a destructor."""

from tests.support.generated.drafts import A, B
from tests.support.generated.theories import VARIABLES
from tests.support.generated.trees import NEXT, NIL, check, diff, let, node, pack, receive, replace_at, send, sequence


def write_blind_signing(draft):
    """Users have a message signed blindly, and show it. The signer is a role, or the attacker."""
    key, users = draft.secret(), draft.pick(1, 1, 2)
    public, factors = node("vk", key), [draft.secret(), draft.secret()]
    draft.opening.append(send(draft.pick(public, public, key)))
    messages = draft.pick([A, B], [draft.secret(), draft.secret()], [A, draft.secret()])
    for number in range(users):
        message = diff(messages[number], messages[1 - number]) if draft.chance(0.7) else messages[number]
        factor = draft.pick(*[factors[number]] * 6, factors[0], A)
        answer, signed = draft.variable(), draft.variable()
        refusal = draft.pick(NIL, NIL, sequence(send(A)), sequence(send(node("h", factor))))
        role = [send(node("blind", message, factor)), receive(answer)]
        role.append(let(signed, node("unblind", answer, factor), NEXT, refusal))
        if draft.chance(0.6):
            role.append(check(node("verify", signed, public), message, NEXT, draft.pick(NIL, refusal)))
        role.append(send(draft.pick(signed, node("h", signed), draft.lock().seal(signed, factors[1]), A, factor)))
        draft.roles.append(role)
    if users == 1 or draft.chance(0.3):
        request, factor = draft.variable(), draft.pick(*factors, A)
        signed = draft.pick(request, request, request, node("blind", request, factor), pack(request, A))
        guard = [check(request, draft.pick(*messages), NIL, NEXT)] * draft.chance(0.5)
        draft.roles.append([receive(request), *guard, send(node("sign", signed, key))])
    if users == 1 and draft.chance(0.6):
        token = draft.variable()
        draft.roles.append([receive(token), check(node("verify", token, public), messages[0]), send(diff(A, B))])


def write_calls(draft):
    """A role outputs the arguments of a rule, with inputs in them. It then computes, shows or asks for the result."""
    head = draft.pick(*draft.rules[1:]).left.head
    rules = [rule for rule in draft.rules if rule.left.head == head]
    names = [draft.secret() for _ in VARIABLES]
    for _ in range(draft.pick(1, 1, 2)):
        role, inputs = [], []
        for _ in range(draft.pick(1, 1, 2)):
            if draft.chance(0.55):
                inputs.append(draft.variable())
                role.append(receive(inputs[-1]))
            _, left, right = draft.pick(*rules)
            values = [draft.pick(name, name, name, name, names[0], A, *inputs * 2) for name in names]
            call, result = draft.assign(left, values), draft.assign(right, draft.pick(values, values, names))
            role += [send(argument) for argument in call.parts if argument not in inputs and draft.chance(0.6)]
            role += _ending(draft, call, result, inputs)
        draft.roles.append(role)


def _ending(draft, call, result, inputs):
    x, noise = draft.variable(), draft.secret()
    other = draft.pick(NIL, sequence(send(B)), sequence(send(node("h", result))))
    if inputs and draft.chance(0.6):
        call = replace_at(call, (draft.rng.randrange(len(call.parts)),), draft.pick(*inputs))
    return draft.pick(
        [send(diff(result, noise))],
        [send(diff(node("h", result), noise))],
        [send(draft.lock().seal(diff(A, B), result))],
        [receive(x), check(x, result, NEXT, other), send(diff(A, B))],
        [let(x, call, NEXT, other), send(draft.pick(x, node("h", x), diff(x, result), draft.hash(x, noise)))],
        [let(x, call, NEXT, other), send(draft.pick(x, diff(node("h", x), node("h", result))))],
        [check(call, result, NEXT, other), send(draft.pick(A, diff(A, B), result))],
    )
