:- use_module(library(assoc)).
:- use_module(library(plunit)).
:- use_module('../../prolog/program', [load_program/1]).
:- use_module('../../prolog/attacker/theory', [index_theory/0]).
:- use_module('../../prolog/foresight/exposure', [exposed_parts/2]).
:- use_module('../../prolog/foresight/unfolding', [with_fuel/1]).

:- begin_tests(exposure).

% Heads are the exposed symbols of a tuple of Width parts. Listings counts the calls that list all of those parts.
exposing(Width, Heads, Listings) :-
    atom_concat(t, Width, Functor),
    load_program([symbol(a, 0, constructor, public), symbol(Functor, Width, tuple, public)]),
    index_theory,
    findall(a, between(1, Width, _), Parts),
    Tuple =.. [Functor|Parts],
    flag(listings, _, 0),
    % A clause does the counting, since unwrap_predicate/2 makes the garbage collector of SWI-Prolog 9.0.4 crash.
    Counter = (theory:composed(Message, _, _, _, _) :- Message == Tuple, flag(listings, N, N + 1), fail),
    setup_call_cleanup(asserta(Counter, Reference),
                       with_fuel(exposed_parts([sent(key, [], Tuple, false)], Exposed)),
                       erase(Reference)),
    assoc_to_keys(Exposed, Heads),
    flag(listings, Listings, 0).

test(a_tuple_is_not_listed_again_for_each_part, Heads-Many == [a]-Few) :-
    exposing(2, _, Few),
    exposing(200, Heads, Many).

:- end_tests(exposure).
