"""Families of protocols that grow with the number of roles. Each role has a channel of its own.

The number of agents grows too: there is one more honest agent for every four roles, and some sessions are with Eve,
whose keys are public. So the roles are not copies of each other. The session under attack is listed in the middle.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, islice
from typing import NamedTuple

from twintrace.model.results import Verdict

FEWEST_ROLES = 2
EVE = "eve"


class Session(NamedTuple):
    agent: str
    partner: str


@dataclass(frozen=True)
class Protocol:
    """The pieces of text from which a model of any size is made.

    `declare` takes the honest agents and whether to include the flaw, and returns the declarations and macros.
    `opening` gives the actions that come before the roles start. `roles` gives the macro calls of one session, with
    `{}` for the channel. `target` has the calls of the session under attack. They use the `parameters` of the macro
    `System`, and `sides` has the arguments that the query passes on the left and on the right.
    """

    declare: Callable[[list[str], bool], str]
    opening: Callable[[list[str]], str]
    roles: Callable[[Session], list[str]]
    target: tuple[str, ...]
    parameters: str
    sides: tuple[str, str]


@dataclass(frozen=True)
class Family:
    protocol: Protocol
    flawed: bool

    @property
    def verdict(self) -> Verdict:
        return "attack" if self.flawed else "holds"

    def model(self, size: int) -> str:
        """The model with `size` roles."""
        protocol = self.protocol
        agents = [f"p{number}" for number in range(1, 4 + size // 4)]
        target = protocol.target[:size]
        crowd = (role for number in count() for role in protocol.roles(_session(agents, number)))
        others = list(islice(crowd, size - len(target)))
        roles = [*others[: len(others) // 2], *target, *others[len(others) // 2 :]]
        channels = [f"c{number:03}" for number in range(1, size + 1)]
        threads = "\n  | ".join(role.format(channel) for role, channel in zip(roles, channels, strict=True))
        return (
            f"free board, {', '.join(channels)}.\n{protocol.declare(agents, self.flawed)}\n"
            f"let System({protocol.parameters}) = {protocol.opening(agents)}\n  ( {threads} ).\n"
            f"query trace_equiv(System({protocol.sides[0]}),System({protocol.sides[1]})).\n"
        )


def _session(agents: list[str], number: int) -> Session:
    """The agent and the partner of session `number`.

    The agents take turns, and each round gives them the next partner. The first session, and every third after it, is
    with Eve.
    """
    turn, index = divmod(number, len(agents))
    partner = agents[(index + 1 + turn % (len(agents) - 1)) % len(agents)]
    return Session(agents[index], EVE if number % 3 == 0 else partner)


def _keys(stem: str, agents: list[str]) -> str:
    return f"free {stem}_{EVE}.\nfree {', '.join(f'{stem}_{agent}' for agent in agents)} [private]."


_SYMMETRIC = "fun senc/2.\nreduc sdec(senc(x,y),y) -> x."


def _authentication(agents: list[str], flawed: bool) -> str:
    decoy = "" if flawed else "\n  else out(c,aenc(nb,pk(sk)))"
    return f"""{_keys("sk", agents)}
fun aenc/2. fun pk/1. fun mac/2.
reduc adec(aenc(x,pk(y)),y) -> x.
// Whom does p1 talk to? Callers and callees answer a bad message with noise{", except the callees" * flawed}.
let Caller(c,sk,partner) = new na; out(c,aenc((na,pk(sk)),partner)); in(c,x);
  let (=na,nb,=partner) = adec(x,sk) in out(c,mac(nb,na))
  else new noise; out(c,noise).
let Callee(c,sk,partner) = in(c,x); new nb;
  let (na,=partner) = adec(x,sk) in out(c,aenc((na,nb,pk(sk)),partner)){decoy}."""


def _authentication_roles(session: Session) -> list[str]:
    agent, partner = session
    caller = Session(agent, partner) if partner == EVE else Session(partner, agent)
    return [f"Callee({{}},sk_{agent},pk(sk_{partner}))", f"Caller({{}},sk_{caller.agent},pk(sk_{caller.partner}))"]


def _key_server(agents: list[str], flawed: bool) -> str:
    return f"""free {", ".join(agents)}, {EVE}, yes, no.
const ask, grant, thanks.
{_keys("key", agents)}
{_SYMMETRIC}
// Is the client's message secret? The server passes a session key on to the client's partner or to Eve.
// It {"takes the name of the recipient on trust" if flawed else "checks whom the client named"}.
let Client(c,key,partner,message) = in(c,challenge); new k;
  out(c,(partner,senc((ask,challenge,partner,k),key),senc(message,k))).
let Server(c,client,key,partner,theirs) = new challenge; out(c,challenge); in(c,x);
  let (recipient,request) = x in
  let (=ask,=challenge,{"named" if flawed else "=recipient"},k) = sdec(request,key) in
  if recipient = partner then out(c,senc((grant,client,k),theirs))
  else if recipient = {EVE} then out(c,senc((grant,client,k),key_{EVE})).
let Recipient(c,key,client) = in(c,x);
  let (ticket,letter) = x in
  let (=grant,=client,k) = sdec(ticket,key) in
  let message = sdec(letter,k) in new n; out(c,senc((thanks,n,message),k))."""


def _key_server_roles(session: Session, message: str = "yes") -> list[str]:
    agent, partner = session
    return [
        f"Client({{}},key_{agent},{partner},{message})",
        f"Server({{}},{agent},key_{agent},{partner},key_{partner})",
        f"Recipient({{}},key_{agent},{EVE})" if partner == EVE else f"Recipient({{}},key_{partner},{agent})",
    ]


def _passports(agents: list[str], flawed: bool) -> str:
    return f"""const stale.
{_keys("enc", agents)}
{_keys("auth", agents)}
{_SYMMETRIC}
fun mac/2.
// Is this chip p1's or p2's?
// A bad MAC gets noise for an answer. A wrong nonce gets {"an error" if flawed else "it too"}.
let Noise(c) = new r; new s; out(c,(r,s)).
let Chip(c,enc,auth) = new nc; out(c,nc); in(c,x);
  let (box,tag) = x in
  if tag = mac(box,auth) then
    ( let (nr,=nc,kr) = sdec(box,enc) in new kc; out(c,(senc((nc,nr,kc),enc),mac(senc((nc,nr,kc),enc),auth)))
      else {"out(c,stale)" if flawed else "Noise(c)"} )
  else Noise(c).
let Reader(c,enc,auth) = in(c,nc); new nr; new kr;
  out(c,(senc((nr,nc,kr),enc),mac(senc((nr,nc,kr),enc),auth)))."""


def _passport_roles(session: Session) -> list[str]:
    holder = session.partner
    return [f"{role}({{}},enc_{holder},auth_{holder})" for role in ("Chip", "Reader")]


_PROTOCOLS = {
    "authentication": Protocol(
        _authentication,
        lambda agents: f"out(board,({','.join(f'pk(sk_{agent})' for agent in agents)}));",
        _authentication_roles,
        target=("Callee({},sk_p1,pk(sk))", "Caller({},sk,pk(sk_p1))"),
        parameters="sk",
        sides=("sk_p2", "sk_p3"),
    ),
    "key-server": Protocol(
        _key_server,
        lambda agents: "",
        _key_server_roles,
        target=tuple(_key_server_roles(Session("p1", "p2"), "secret")),
        parameters="secret",
        sides=("yes", "no"),
    ),
    "passports": Protocol(
        _passports,
        lambda agents: "",
        _passport_roles,
        target=("Chip({},enc,auth)", "Reader({},enc_p1,auth_p1)"),
        parameters="enc,auth",
        sides=("enc_p1,auth_p1", "enc_p2,auth_p2"),
    ),
}
FAMILIES = {
    name + "-flawed" * flawed: Family(protocol, flawed)
    for name, protocol in _PROTOCOLS.items()
    for flawed in (False, True)
}
