:- use_module(library(plunit)).
:- use_module('../../prolog/program', [load_program/1]).
:- use_module('../../prolog/saturation/copies').
:- use_module('../../prolog/saturation/negatives').
:- use_module('../../prolog/saturation/resolution', [clause_count/1]).
:- use_module('../../prolog/saturation/saturation').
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

:- begin_tests(saturation_clauses,
               [setup(load_program([symbol(a, 0, constructor, public), symbol(t2, 2, tuple, public)]))]).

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
    First = horn([], [], name(0, [])-name(1, [])),
    Second = horn([], [], name(0, [])-name(2, [])),
    choose_aliases([First, Second]),
    merged(First, MergedFirst),
    merged(Second, MergedSecond),
    assertion(MergedFirst =@= MergedSecond),
    merged(horn([name(0, [])-_], [], name(1, [])-name(2, [])), horn([Key-_], [], One-Other)),
    assertion(One \== Other),
    assertion(Key \= One).
test(negative_is_about_one_copy, cleanup(forget_aliases)) :-
    choose_aliases([horn([], [], name(1, [])-k), horn([], [], name(2, [])-k)]),
    merged(horn([], [unlike([X], [name(1, [])])], name(1, [])-name(2, [])), horn([], Negatives, Own-Other)),
    assertion(\+ ( X = Own, normal_negatives(Negatives, _) )),
    assertion(( X = Other, normal_negatives(Negatives, _) )).

:- end_tests(saturation_copies).

:- begin_tests(saturation).

% Each side sends a message, receives one, and answers if that is the secret k.
load_sides(Left, Right) :-
    load_program([ query(trace_equiv, private, out(c, offer(Left)), out(c, offer(Right))),
                   code(offer(Message), send(c, [], Message, in(c, check))),
                   code(check, receive(c, X, if([equal(X, k)], out(c, answer), nil))),
                   code(answer, send(c, [], c, nil)),
                   symbol(c, 0, constructor, public)
                 ]).

test(proved) :-
    load_sides(l, m),
    saturate(proved(_)).
test(inconclusive, Left == 0) :-
    load_sides(k, l),
    saturate(inconclusive(_)),
    clause_count(Left).
test(choice) :-
    load_program([query(trace_equiv, private, choice([nil, nil]), nil)]),
    saturate(unsupported(_)).
test(private_channel) :-
    load_program([query(trace_equiv, private, in(k, check), in(k, check))]),
    saturate(unsupported(_)).
test(dead_action, Dead == [answer]) :-
    load_sides(l, m),
    saturate(_),
    unreachable([offer, check, answer], Dead).
test(live_action, Dead == []) :-
    load_sides(k, k),
    saturate(_),
    unreachable([offer, check, answer], Dead).
test(proof_of_another_program_shows_nothing_dead, Dead == []) :-
    load_sides(l, m),
    saturate(_),
    load_sides(k, k),
    unreachable([answer], Dead).
test(interruption_at_any_point_leaves_nothing_behind) :-
    forall(between(1, 60, Step),
           ( load_sides(l, m),
             Limit is 20 * Step,
             call_with_inference_limit(saturate(_), Limit, _),
             load_sides(k, l),
             saturate(inconclusive(_))
           )).

:- end_tests(saturation).
