"""Drops the handshake by which a sender picks its receiver under a passive attacker. This serves proofs of claims.

`syntax/proverif/passive.py` writes the actions on the left, where `listening` is private and has no other use. They
become those on the right.

    new r; out(listening, r); in(r, x); Q           in(listening, x); Q
    in(listening, r); out(c, M); out(r, M); P       out(c, M); out(listening, M); P

Take a run, leave out its handshakes, and let each talk on an `r` be one on `listening`, between the same two threads.
That is a run of the new process, with the same events and the same frame. So it violates a claim if the first one does,
unless the claim counts steps by several `attacker(M)@i`. Only saturation may follow, whose proofs hold whatever idle
steps a run has. So take an idle step for each handshake.
"""

from dataclasses import replace

from twintrace.model.channels import purpose_of
from twintrace.model.limits import allow_deep_recursion, remembering
from twintrace.model.processes import Input, New, Output, Process, nodes, with_children


def without_handshakes(process: Process) -> Process | None:
    """None if `process` has no handshake, or has one that is not written as above."""
    if not (handshakes := set(filter(_is_handshake, nodes(process)))):
        return None
    allow_deep_recursion()
    rewritten: set[Process] = set()

    @remembering
    def walk(node: Process) -> Process:
        match node:
            case New(made, Output(listening, sent, Input(used) as receiving) as offer):
                if made is sent is used and _is_handshake(offer):
                    rewritten.add(offer)
                    return replace(receiving, channel=listening, then=walk(receiving.then))
            case Input(listening, received, Output(_, _, Output(used) as sending) as heard):
                if received is used and _is_handshake(node):
                    rewritten.add(node)
                    return replace(heard, then=replace(sending, channel=listening, then=walk(sending.then)))
        return with_children(node, walk)

    direct = walk(process)
    return direct if rewritten == handshakes else None


def _is_handshake(node: Process) -> bool:
    return isinstance(node, Input | Output) and purpose_of(node.channel) == "listening"
