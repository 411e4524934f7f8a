:- use_module(library(plunit)).
:- use_module('../../prolog/saturation/negatives').
:- use_module('../../prolog/saturation/resolution').
:- use_module('../../prolog/saturation/saturation').
:- use_module('../../prolog/saturation/signature').
:- use_module('../../prolog/saturation/simplification').
:- use_module('../../prolog/saturation/suspension').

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

:- begin_tests(saturation_clauses, [setup(( discard, declare_public([a-constant, t2-tuple]) )), cleanup(discard)]).

test(tuples_come_apart,
     Clauses =@= [ horn([fact(k, Y, 0)], [], [], fact(f(Y), g, 1)),
                   horn([fact(k, _, 0), fact(X, Z, 0)], [], [], fact(h(X), h(Z), 1))
                 ]) :-
    Given = horn([fact(t2(k, A), t2(B, C), 0)], [], [], fact(t2(f(B), h(A)), t2(g, h(C)), 1)),
    findall(Clause, simplified(Given, Clause), Clauses).
test(public_constant_is_its_own_partner, all(Clause == [horn([], [], [], fact(f(a), k, 0))])) :-
    simplified(horn([fact(X, a, 0)], [], [], fact(f(X), k, 0)), Clause).
test(one_partner_each, fail) :-
    simplified(horn([fact(k, f(X), 0), fact(k, X, 0)], [], [], bad), _).
test(the_earlier_phase_stays, all(Clause == [horn([fact(k, l, 1)], [], [], bad)])) :-
    simplified(horn([fact(k, l, 2), fact(k, _, 1), fact(_, l, 3)], [], [], bad), Clause).
test(idle_input_meets_its_negative, all(Clause == [horn([], [], [], bad)])) :-
    simplified(horn([fact(X, _, 0)], [unlike([X], [a])], [], bad), Clause).

test(no_message_faces_a_tuple_that_holds_it, fail) :-
    simplified(horn([fact(X, t2(Y, _), 0), fact(Y, t2(X, _), 0)], [], [], bad), _).
test(marks_with_one_key_unify, all(Clause == [horn([fact(f(k), f(l), 0)], [], [did(p, k, l)], bad)])) :-
    simplified(horn([fact(f(X), f(Y), 0)], [], [did(p, X, l), did(p, k, Y)], bad), Clause).
test(an_input_has_one_value, fail) :-
    simplified(horn([], [], [did(p(Copy), k, k), did(p(Copy), k, l)], bad), _).
test(each_copy_has_its_own_value, all(Count == [2])) :-
    simplified(horn([fact(f(I, J), k, 0)], [], [did(p(I), k, k), did(p(J), l, l)], bad), horn(_, _, Marks, _)),
    length(Marks, Count).

:- end_tests(saturation_clauses).

:- begin_tests(saturation, [cleanup(discard)]).

start(Name, Watched, Clauses) :-
    Goals = [horn([], [], [], reached(0)), horn([fact(k, k, 0)], [], [], reached(1))],
    once(start_saturation(Name, problem([], Watched, 3, [], Clauses, Goals))).

answer(Clauses, Answer) :-
    start(test, [], Clauses),
    once(saturation_turn(test, 60, Answer)).

% The sides send Left and Right. `bad` follows if the attacker has f(k) on the left, and another message on the right.
sending(Left, Right, [ horn([], [], [], fact(Left, Right, 0)),
                       horn([fact(X, Y, 0)], [], [], fact(f(X), f(Y), 0)),
                       horn([fact(f(k), Z, 0)], [unlike([Z], [f(k)])], [], bad)
                     ]).

saturated(Left, Right, Answer) :-
    sending(Left, Right, Clauses),
    answer(Clauses, Answer).

certificate(Clauses, Certificate) :-
    answer(Clauses, [proved, json(Json), _]),
    term_string(Certificate, Json).

test(proved, Certificate == [ [["l"], ["m"], [], ["f", 2]],
                              [[4, [], [], [], [0, 1, 0]], [5, [], [], [], [3, 3, 0]]],
                              [],
                              [[0, 0, 0, [4]], [0, 1, 0, [5]]]
                            ]) :-
    certificate([horn([], [], [], fact(l, m, 0)), horn([], [], [], fact(f(X), f(X), 0))], Certificate).
test(parted_and_then_exhausted, Answers = [[parted, json(_)], [exhausted], [lost]]) :-
    saturated(k, l, First),
    saturation_turn(test, 60, Second),
    saturation_turn(test, 60, Third),
    Answers = [First, Second, Third].
test(until_the_goals_are_reached, Answers = [[reached], [proved, _, [0]]]) :-
    Clauses = [horn([], [], [], fact(k, k, 0)), horn([fact(X, X, 0)], [], [], fact(f(X), f(X), 0))],
    findall(Answer,
            ( member(Sought, [f(f(k)), f(l)]),
              Goals = until(2, [horn([], [], [], reached(0)), horn([fact(Sought, Sought, 0)], [], [], reached(1))]),
              start_saturation(test, problem([], [], 3, [], Clauses, Goals)),
              saturation_turn(test, 60, Answer)
            ),
            Answers).
test(name_that_holds_itself, Answers = [[nested, 2], [unsupported, _]]) :-
    Clauses = [ horn([fact(f(X), f(Y), 0)], [], [], fact(g(n(k, X)), g(m(k, Y)), 0)),
                horn([fact(g(X), g(Y), 0)], [], [], fact(f(X), f(Y), 0)),
                horn([], [], [], fact(f(k), f(k), 0))
              ],
    findall(Answer,
            ( member(Watched, [[n, m], []]), start(test, Watched, Clauses), saturation_turn(test, 60, Answer) ),
            Answers).
test(a_clause_that_needs_a_secret_is_no_part_of_the_proof, Certificate == [[], [], [], []]) :-
    certificate([horn([fact(k, _, 0)], [], [], bad)], Certificate).
test(a_leak_takes_clauses_off_the_shelf, Answer = [parted, _]) :-
    answer([ horn([fact(k, _, 1), fact(l, _, 1)], [], [], bad),
             horn([fact(k, k, 0)], [], [], fact(l, l, 1)),
             horn([], [], [], fact(k, k, 0))
           ],
           Answer).
test(a_hypothesis_that_follows_is_dropped, Kept = [[_, [], [], [], _], [_, [], [], [], _]]-[]) :-
    certificate([horn([], [], [], fact(k, k, 0)), horn([fact(k, k, 0)], [], [], fact(l, l, 0))], [_, Solved, Waiting, _]),
    Kept = Solved-Waiting.
test(a_later_fact_meets_no_earlier_hypothesis, Outcomes == [proved, parted]) :-
    findall(Outcome,
            ( member(Needed, [0, 1]),
              answer([horn([], [], [], fact(k, k, 1)), horn([fact(k, _, Needed)], [], [], bad)], [Outcome|_])
            ),
            Outcomes).
test(a_derivation_lists_each_use_of_a_clause, Positions == [0, 1, 1, 2]) :-
    answer([ horn([], [], [], fact(f(f(k)), l, 0)),
             horn([fact(f(X), Y, 0)], [], [], fact(h(X), g(Y), 0)),
             horn([fact(h(f(_)), g(_), 0), fact(h(_), g(m), 0)], [], [], bad),
             horn([], [], [], fact(f(l), m, 0))
           ],
           [parted, json(Json)]),
    term_string([_, Uses], Json),
    findall(Position, ( member([Position|_], Uses), Position < 3 ), Found),
    msort(Found, Positions).
test(a_solved_clause_retires_its_instances, Solved-Reasons = [[Key|_]]-[[0, 0, 0, [Key]], [0, 1, 0, [Key]]]) :-
    certificate([horn([], [], [], fact(f(k), f(k), 0)), horn([], [], [], fact(f(X), f(X), 0))], [_, Solved, _, Found]),
    msort(Found, Reasons).
test(a_waiting_clause_retires_its_instances, Waiting = [[_, [_], [], [_], []]]) :-
    certificate([ horn([], [], [did(p, l, l)], fact(f(X), f(X), 0)),
                  horn([fact(f(g(k)), _, 0)], [], [did(p, k, k)], bad),
                  horn([fact(f(g(_)), _, 0)], [], [did(p, k, k)], bad)
                ],
                [_, _, Waiting, _]).
test(a_weaker_clause_retires_nothing,
     [ forall(member(Weaker, [ horn([], [], [], fact(f(X), f(X), 1)),
                               horn([], [unlike([X], [k])], [], fact(f(X), f(X), 0)),
                               horn([], [], [did(p, X, X)], fact(f(X), f(X), 0))
                             ])),
       Answer = [parted, _]
     ]) :-
    answer([horn([], [], [], fact(f(k), f(k), 0)), Weaker, horn([fact(f(k), _, 0)], [], [did(p, l, l)], bad)], Answer).
test(a_retired_clause_loses_no_resolvent, Answer = [parted, _]) :-
    answer([ horn([], [], [], fact(f(k), f(k), 0)),
             horn([fact(f(k), f(k), 0), fact(g(k), _, 0)], [], [], bad),
             horn([], [], [], fact(f(X), f(X), 0)),
             horn([fact(f(Y), f(Y), 0)], [], [], fact(g(Y), g(Y), 0))
           ],
           Answer).
test(dead_action, Reached == [0]) :-
    saturated(l, m, [proved, _, Reached]).
test(live_action, Reached == [0, 1]) :-
    saturated(k, k, [proved, _, Reached]).
test(interruption_at_any_point_leaves_nothing_behind) :-
    forall(between(1, 60, Step),
           ( Limit is 10 * Step,
             sending(l, m, Clauses),
             start(interrupted, [], Clauses),
             call_with_inference_limit(saturate(_), Limit, _),
             discard,
             saturated(k, l, [parted, _])
           )).

:- end_tests(saturation).
