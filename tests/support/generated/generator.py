"""Seeded pairs of near-identical protocols. A profile and a seed always give the same model."""

from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import NamedTuple

from tests.support.generated import algebra, claims, copies, layouts, phases, sessions, sums, tables
from tests.support.generated.calls import write_blind_signing, write_calls
from tests.support.generated.cases import Case
from tests.support.generated.chains import write_chain
from tests.support.generated.drafts import Draft, Extras
from tests.support.generated.freeform import write_frame, write_late_test, write_roles
from tests.support.generated.handshakes import write_handshake, write_keys
from tests.support.generated.theories import CONSTANTS, PRIVATE, theory
from tests.support.generated.trees import diff, new, sequence, side, walk
from tests.support.generated.twists import add_idle_branch, twist


class Profile(NamedTuple):
    writers: tuple
    layout: Callable
    equations: float  # the chance that a group of rules is given as equations
    interleavings: int  # the most that a model may have, so that the reference decides it quickly
    # Each feature is a module with `EXTRAS`, a function `season` that adds it to a draft, and `HEADS` that must occur.
    features: tuple = ()
    vary: Callable | None = None  # makes the sides differ, in place of a twist
    rules: Callable = theory


ROLES = (write_chain, write_chain, write_chain, write_roles)
LEDGERS = (write_chain, tables.write_ledger)
CROWDS = (write_chain, write_chain, write_roles, copies.write_tags, copies.write_tags)
KEYS = (write_handshake, write_handshake, write_keys)
CALLS = (write_calls, write_calls, write_calls, write_frame, write_late_test, write_roles)
PROFILES = {
    "simple": Profile(ROLES, layouts.simple, 0.1, 2600),
    "determinate": Profile(ROLES, layouts.determinate, 0.1, 2600),
    "general": Profile(ROLES, layouts.general, 0.1, 700),
    "theories": Profile((*3 * [write_frame], write_late_test), layouts.simple, 0.4, 1),
    "equations": Profile((*ROLES, write_frame), layouts.determinate, 0.9, 300),
    "sessions": Profile((*ROLES, *4 * [sessions.write_crowd]), sessions.layout, 0.1, 700),
    "phases-determinate": Profile(ROLES, layouts.determinate, 0.1, 2600, (phases,)),
    "phases-general": Profile((*ROLES, sessions.write_crowd), layouts.general, 0.1, 700, (phases,)),
    "phases-sessions": Profile((*ROLES, *4 * [sessions.write_crowd]), sessions.layout, 0.1, 700, (phases,)),
    "tables-simple": Profile(LEDGERS, layouts.simple, 0.1, 1500, (tables,)),
    "tables-general": Profile(LEDGERS, layouts.general, 0.1, 700, (tables,)),
    "tables-phases": Profile(LEDGERS, layouts.general, 0.1, 1500, (tables, phases)),
    "copies-biprocesses": Profile(CROWDS, layouts.simple, 0.1, 300, (copies,), copies.in_terms),
    "copies-general": Profile(CROWDS, layouts.general, 0.1, 200, (copies,)),
    "copies-phases": Profile(CROWDS, layouts.general, 0.1, 200, (phases, copies), copies.in_terms),
    "copies-tables": Profile(LEDGERS, layouts.simple, 0.1, 300, (tables, copies), copies.in_terms),
    "copies-all": Profile(LEDGERS, layouts.general, 0.1, 300, (tables, phases, copies)),
    "copies-laws": Profile((copies.write_tags,), layouts.general, 0.1, 100, (copies,), copies.by_a_law),
    "swaps": Profile(KEYS, layouts.simple, 0.2, 130, rules=algebra.with_commutations),
    "swaps-rare": Profile(
        (write_handshake, write_keys), layouts.simple, 0.2, 60, rules=algebra.with_a_rare_commutation
    ),
    "swaps-general": Profile(KEYS, layouts.general, 0.2, 60, rules=algebra.with_commutations),
    "swaps-sessions": Profile(KEYS, sessions.layout, 0.2, 130, rules=algebra.with_commutations),
    "swaps-phases": Profile(KEYS, layouts.determinate, 0.2, 130, (phases,), rules=algebra.with_commutations),
    "copies-swaps": Profile(KEYS, layouts.simple, 0.2, 130, (copies,), copies.in_terms, algebra.with_commutations),
    "blinding": Profile(
        (*3 * [write_blind_signing], write_calls), layouts.simple, 0.1, 250, rules=algebra.with_blinding
    ),
    "building": Profile(CALLS, layouts.simple, 0.1, 60, rules=algebra.with_building),
    "building-equations": Profile(CALLS, layouts.simple, 0.3, 60, rules=algebra.with_building_equations),
    "otherwise": Profile(CALLS, layouts.simple, 0.1, 60, rules=algebra.with_order),
    "sums-simple": Profile(sums.WRITERS, layouts.simple, 0.3, 60, rules=sums.rules),
    "sums-determinate": Profile(sums.WRITERS, layouts.determinate, 0.3, 60, rules=sums.rules),
    "sums-general": Profile(sums.WRITERS, layouts.general, 0.3, 30, rules=sums.rules),
    "sums-sessions": Profile(sums.WRITERS, sessions.layout, 0.3, 60, rules=sums.rules),
    "sums-phases": Profile(sums.WRITERS, layouts.general, 0.3, 30, (phases,), rules=sums.rules),
}
_KINDS_WITH_SUMS = ("simple", "general", "determinate", "claims", "simple", "general", "sessions", "phases")
MIXES = {
    "mixed": ("simple", "determinate", "general", "theories", "determinate", "general", "equations"),
    "phases": ("phases-determinate", "phases-general", "phases-sessions"),
    "tables": ("tables-simple", "tables-general", "tables-phases"),
    "copies": tuple(f"copies-{kind}" for kind in ("biprocesses", "laws", "general", "phases", "laws", "tables", "all")),
    "algebra": ("swaps", "blinding", "swaps-general", "building", "swaps-sessions", "otherwise", "swaps-phases"),
    "sums": tuple(f"sums-{kind}" for kind in _KINDS_WITH_SUMS),
}
LONGEST_TRACE = 12
MOST_INPUTS = 6


def generate(profile, seed):
    """The model of that seed. Each of the `MIXES` takes its profiles in turn."""
    if profile in MIXES:
        profile = MIXES[profile][seed % len(MIXES[profile])]
    if profile in claims.PROFILES:
        return claims.generate(profile, seed)
    name = f"{profile}-{seed}"
    rng, settings = Random(name), PROFILES[profile]
    rules, write = settings.rules(rng, settings.equations), rng.choice(settings.writers)
    extras = Extras(*(sum(kind, ()) for kind in zip(*(feature.EXTRAS for feature in settings.features), strict=True)))
    while True:
        draft = Draft(rng, rules, settings.layout is layouts.general, extras)
        write(draft)
        for feature in settings.features:
            feature.season(draft)
        if 0 < len(draft.roles) <= 5:
            pair = phases.rising((settings.vary or _vary)(draft, settings.layout(draft)))
            if _is_worth_deciding(pair, settings):
                idle = not settings.vary and draft.chance(0.2)
                case = _finish(name, draft, add_idle_branch(draft, pair) if idle else pair)
                if settings.layout is not sessions.layout:
                    return case
                if sessions.is_accepted(case.pair):
                    return replace(case, kind=draft.pick("session_equiv", "session_incl"), semantics="private")


def _vary(draft, pair):
    """Make the sides differ if they do not yet. If they do, sometimes add a change that may spoil the attack."""
    if side(pair, 0) == side(pair, 1):
        return twist(draft, pair)
    return twist(draft, pair, both=draft.chance(0.7)) if draft.chance(0.25) else pair


def _is_worth_deciding(pair, settings):
    left, right = side(pair, 0), side(pair, 1)
    length, ways = layouts.interleavings(pair)
    inputs = sum(part.head == "in" for part in walk(left))
    heads = {part.head for part in walk(pair)}
    if not all(heads.issuperset(feature.HEADS) for feature in settings.features):
        return False
    return left != right and length <= LONGEST_TRACE and ways <= settings.interleavings and inputs <= MOST_INPUTS


def _finish(name, draft, pair):
    """Declare the secrets, as private names or by `new`, and choose the query."""
    used = set(walk(pair))
    secrets = [secret for secret in draft.secrets if secret in used]
    made = [secret for secret in secrets if draft.chance(0.4)]
    declared = [secret.head for secret in secrets if secret not in made]
    names = [channel.head for channel in layouts.CHANNELS] + declared
    if draft.chance(0.5):
        pair = swap(pair)
    return Case(
        name,
        atoms=(*(("free", name) for name in names), *(("const", name) for name in CONSTANTS), *algebra.GENERATORS),
        private=PRIVATE | set(declared),
        rules=draft.rules,
        pair=sequence(*map(new, made), then=pair),
        kind="trace_incl" if draft.chance(0.25 if draft.general else 0.04) else "trace_equiv",
        semantics=draft.pick("classic", "eavesdrop") if draft.chance(0.5 if draft.general else 0.15) else "private",
        mirrored=draft.chance(0.4),
    )


def swap(pair):
    """The pair with its sides exchanged."""
    parts = tuple(map(swap, pair.parts))
    return diff(*parts[::-1]) if pair.head == "diff" else pair._replace(parts=parts)
