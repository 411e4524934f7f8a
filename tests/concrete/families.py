"""Families of small models that are costly to replay, shorten or print. Each gives a model and a trace."""

from tests.support.notation import trace_of
from twintrace import parse


def posed(declarations, process, trace):
    """The sides are `process` with `a`, and with `b`, for `v`."""
    model = parse(f"free c, a, b. {declarations} let P(v) = {process}. query trace_equiv(P(a), P(b)).")
    return model, trace_of(model, trace)


def many_tables(n):
    threads = "".join(f"(insert t{i}(a); get t{i}(x) in 0) | " for i in range(n))
    return posed("".join(f"table t{i}/1. " for i in range(n)), f"{threads} out(c,v)", "out c")


def many_lookups(n):
    gets = "".join(f"get t(x{i}) in " for i in range(n))
    return posed("table t/1.", f"!(new k; insert t(k)) | !({gets} out(c,v))", "out c")


def phased_tables(n, rest="phase 1; get t(x) in out(c,(x,v))"):
    threads = " | ".join(f"(insert t(a{i}); {rest})" for i in range(n))
    return posed(f"free {', '.join(f'a{i}' for i in range(n))}. table t/1.", threads, "phase 1; out c")


def early_lookups(n):
    return phased_tables(n, "get t(x) in phase 1; out(c,(x,v))")


def nested_bangs(n):
    return posed("", "!" * n + "out(c,v)", "out c")


def nested_bangs_with_names(n):
    return posed("", "".join(f"!new n{i}; " for i in range(n)) + "out(c,v)", "out c")


def deep_pattern(n):
    process = f"in(c,y); let {'(=a,' * n}=v{')' * n} = y in out(c,a)"
    return posed("", process, f"in c {'(a,' * n}a{')' * n}; out c")


def wide_tuple(n):
    return posed("", f"out(c, ({'a,' * n}v))", "out c")


def wide_tuple_of_names(n):
    names = ",".join(f"k{i}" for i in range(n))
    return posed(f"free {names} [private].", f"out(c, ({names},v))", "out c")


def stamps(n):
    """The gate wants a token with n stamps. The trace starts with the outputs of beacons, which play no part."""
    gate = f"in(c,x); if x = {'stamp(' * n}c{',k)' * n} then out(c,v)"
    process = f"new k; (!^{n} (in(c,x); out(c,stamp(x,k))) | !^{n} (new m; out(c,m)) | {gate})"
    trace = "out c;" * n + "in c c; out c;" + "".join(f"in c ~w{n + i + 1}; out c;" for i in range(n))
    return posed("fun stamp/2.", process, trace)
