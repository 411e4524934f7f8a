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

test(tuples_come_apart,
     Clauses =@= [ horn([fact(k, Y, 0)], [], fact(f(Y), g, 1)),
                   horn([fact(k, _, 0), fact(X, Z, 0)], [], fact(h(X), h(Z), 1))
                 ]) :-
    Given = horn([fact(t2(k, A), t2(B, C), 0)], [], fact(t2(f(B), h(A)), t2(g, h(C)), 1)),
    findall(Clause, simplified(Given, Clause), Clauses).
test(public_constant_is_its_own_partner, all(Clause == [horn([], [], fact(f(a), k, 0))])) :-
    simplified(horn([fact(X, a, 0)], [], fact(f(X), k, 0)), Clause).
test(one_partner_each, fail) :-
    simplified(horn([fact(k, f(X), 0), fact(k, X, 0)], [], bad), _).
test(the_earlier_phase_stays, all(Clause == [horn([fact(k, l, 1)], [], bad)])) :-
    simplified(horn([fact(k, l, 2), fact(k, _, 1), fact(_, l, 3)], [], bad), Clause).
test(idle_input_meets_its_negative, all(Clause == [horn([], [], bad)])) :-
    simplified(horn([fact(X, _, 0)], [unlike([X], [a])], bad), Clause).

:- end_tests(saturation_clauses).

:- begin_tests(saturation_copies).

test(copies_read_alike_and_stay_apart, cleanup(forget_aliases)) :-
    First = horn([], [], fact(name(0, i0), name(1, i0), 0)),
    Second = horn([], [], fact(name(0, i0), name(2, i0), 0)),
    choose_aliases([First, Second]),
    merged(First, MergedFirst),
    merged(Second, MergedSecond),
    assertion(MergedFirst =@= MergedSecond),
    merged(horn([fact(name(0, i0), _, 0)], [], fact(name(1, i0), name(2, i0), 0)), horn([fact(Key, _, 0)], [], fact(One, Other, 0))),
    assertion(One \== Other),
    assertion(Key \= One).
test(negative_is_about_one_copy, cleanup(forget_aliases)) :-
    choose_aliases([horn([], [], fact(name(1, i0), k, 0)), horn([], [], fact(name(2, i0), k, 0))]),
    merged(horn([], [unlike([X], [name(1, i0)])], fact(name(1, i0), name(2, i0), 0)), horn([], Negatives, fact(Own, Other, 0))),
    assertion(\+ ( X = Own, normal_negatives(Negatives, _) )),
    assertion(( X = Other, normal_negatives(Negatives, _) )).

:- end_tests(saturation_copies).

:- begin_tests(saturation).

% The sides send Left and Right. `bad` follows if the attacker has k on the left, and another message on the right.
saturated(Left, Right, Outcome) :-
    saturate(strict,
             [c-constant, k-function],
             [horn([], [], fact(Left, Right, 0)), horn([fact(k, X, 0)], [unlike([X], [k])], bad)],
             Outcome).

goals([horn([], [], reached(0)), horn([fact(k, k, 0)], [], reached(1))]).

test(proved, Json == "[[[\"l\"],[\"m\"],[\"k\"],0],[[[],[],[0,1,0]]],[[[[2,3,0]],[[[3],[2]]],[]]],[],[[0,1,0,0]]]") :-
    saturated(l, m, proved),
    certificate_json(Json).
test(inconclusive, Outcome == inconclusive([])) :-
    saturated(k, l, Outcome).
test(name_that_holds_itself, Outcomes = [nested(2), unsupported(_)]) :-
    Clauses = [ horn([fact(f(X), f(Y), 0)], [], fact(g(name(n, i2(k, X))), g(name(m, i2(k, Y))), 0)),
                horn([fact(g(X), g(Y), 0)], [], fact(f(X), f(Y), 0)),
                horn([], [], fact(f(k), f(k), 0))
              ],
    findall(Outcome, ( member(Strictness, [strict, relaxed]), saturate(Strictness, [], Clauses, Outcome) ), Outcomes).
test(a_clause_that_needs_a_secret_is_no_part_of_the_proof, Json == "[[],[],[],[],[]]") :-
    saturate(strict, [], [horn([fact(k, _, 0)], [], bad)], proved),
    certificate_json(Json).
test(a_leak_takes_clauses_off_the_shelf, Outcome == inconclusive([])) :-
    saturate(strict,
             [],
             [ horn([fact(k, _, 1), fact(l, _, 1)], [], bad),
               horn([fact(k, k, 0)], [], fact(l, l, 1)),
               horn([], [], fact(k, k, 0))
             ],
             Outcome).
test(a_hypothesis_that_follows_is_dropped, Json == "[[[\"k\"],[\"l\"]],[[[],[],[0,0,0]],[[],[],[1,1,0]]],[],[],[]]") :-
    saturate(strict, [], [horn([], [], fact(k, k, 0)), horn([fact(k, k, 0)], [], fact(l, l, 0))], proved),
    certificate_json(Json).
test(a_later_fact_meets_no_earlier_hypothesis, Outcomes = [proved, inconclusive(_)]) :-
    findall(Outcome,
            ( member(Needed, [0, 1]),
              saturate(strict, [], [horn([], [], fact(k, k, 1)), horn([fact(k, _, Needed)], [], bad)], Outcome)
            ),
            Outcomes).
test(copies_that_bad_follows_from, Count == 2) :-
    saturate(strict, [],
             [ horn([], [], fact(f(f(k)), l, 0)),
               horn([fact(f(X), Y, 0)], [used([0-_])], fact(X, g(Y), 0)),
               horn([fact(k, _, 0)], [], bad)
             ],
             inconclusive(Copies)),
    length(Copies, Count).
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
             saturated(k, l, inconclusive(_))
           )).

:- end_tests(saturation).
