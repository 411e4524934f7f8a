:- use_module(library(plunit)).
:- use_module('../../prolog/saturation/certificate').
:- use_module('../../prolog/saturation/copies').
:- use_module('../../prolog/saturation/negatives').
:- use_module('../../prolog/saturation/saturation').
:- use_module('../../prolog/saturation/signature').
:- use_module('../../prolog/saturation/simplification').

:- begin_tests(saturation_negatives).

test(dead, fail) :-
    normal_negatives([unlike([f(_, a)], [f(_, _)])], _).
test(void, Negatives == []) :-
    normal_negatives([unlike([f(_, a)], [f(_, b)])], Negatives).
test(void_by_occurs_check, Negatives == []) :-
    normal_negatives([unlike([X, f(X)], [Z, Z])], Negatives).
test(restated, Variables-Pattern =@= [X]-[g(_)]) :-
    normal_negatives([unlike([f(X, _)], [f(g(_), _)])], [unlike(Variables, Pattern)]),
    assertion(Variables == [X]).
test(nothing_implies_a_live_negative, fail) :-
    negatives_imply([], [unlike([_], [a])]).
test(wider_pattern_implies) :-
    negatives_imply([unlike([X], [f(_)])], [unlike([X], [f(a)])]).
test(narrower_pattern_does_not_imply, fail) :-
    negatives_imply([unlike([X], [f(a)])], [unlike([X], [f(_)])]).

:- end_tests(saturation_negatives).

:- begin_tests(saturation_clauses, [setup(declare_public([a-constant, t2-tuple]))]).

test(tuples_come_apart, Clauses =@= [horn([k-Y], [], f(Y)-g), horn([k-_, X-Z], [], h(X)-h(Z))]) :-
    findall(Clause, simplified(horn([t2(k, A)-t2(B, C)], [], t2(f(B), h(A))-t2(g, h(C))), Clause), Clauses).
test(public_constant_is_its_own_partner, all(Clause == [horn([], [], f(a)-k)])) :-
    simplified(horn([X-a], [], f(X)-k), Clause).
test(one_partner_each, fail) :-
    simplified(horn([k-f(X), k-X], [], bad), _).
test(idle_input_meets_its_negative, all(Clause == [horn([], [], bad)])) :-
    simplified(horn([X-_], [unlike([X], [a])], bad), Clause).

:- end_tests(saturation_clauses).

:- begin_tests(saturation_copies).

test(copies_read_alike_and_stay_apart, cleanup(forget_aliases)) :-
    First = horn([], [], name(0, i0)-name(1, i0)),
    Second = horn([], [], name(0, i0)-name(2, i0)),
    choose_aliases([First, Second]),
    merged(First, MergedFirst),
    merged(Second, MergedSecond),
    assertion(MergedFirst =@= MergedSecond),
    merged(horn([name(0, i0)-_], [], name(1, i0)-name(2, i0)), horn([Key-_], [], One-Other)),
    assertion(One \== Other),
    assertion(Key \= One).
test(negative_is_about_one_copy, cleanup(forget_aliases)) :-
    choose_aliases([horn([], [], name(1, i0)-k), horn([], [], name(2, i0)-k)]),
    merged(horn([], [unlike([X], [name(1, i0)])], name(1, i0)-name(2, i0)), horn([], Negatives, Own-Other)),
    assertion(\+ ( X = Own, normal_negatives(Negatives, _) )),
    assertion(( X = Other, normal_negatives(Negatives, _) )).

:- end_tests(saturation_copies).

:- begin_tests(saturation).

% Each side sends a message, and answers to the secret k.
saturated(Left, Right, Outcome) :-
    saturate([c-constant], [horn([], [], Left-Right), horn([k-X], [unlike([X], [k])], bad)], Outcome).

goals([horn([], [], reached(0)), horn([k-k], [], reached(1))]).

test(proved, Json == "[[[[],[],[[\"l\"],[\"m\"]]]],[[[[[\"k\"],0]],[[[0],[[\"k\"]]]],[]]],[]]") :-
    saturated(l, m, proved),
    certificate_json(Json).
test(inconclusive, Outcome == inconclusive) :-
    saturated(k, l, Outcome).
test(name_that_holds_itself, Outcome == nested(2)) :-
    saturate([],
             [horn([], [], k-k), horn([f(X)-f(Y)], [], g(name(n, i2(k, X)))-g(name(m, i2(k, Y)))),
              horn([g(X)-g(Y)], [], f(X)-f(Y)), horn([], [], f(k)-f(k))],
             Outcome).
test(dead_action, Reached == [0]) :-
    saturated(l, m, _),
    goals(Goals),
    reachable(Goals, Reached).
test(live_action, Reached == [0, 1]) :-
    saturated(k, k, _),
    goals(Goals),
    reachable(Goals, Reached).
test(no_proof_shows_nothing_dead, fail) :-
    saturated(l, m, _),
    saturated(k, l, _),
    reachable([], _).
test(interruption_at_any_point_leaves_nothing_behind) :-
    forall(between(1, 60, Step),
           ( Limit is 10 * Step,
             call_with_inference_limit(saturated(l, m, _), Limit, _),
             saturated(k, l, inconclusive)
           )).

:- end_tests(saturation).
