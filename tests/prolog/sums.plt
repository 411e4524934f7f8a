:- use_module(library(plunit)).
:- use_module('../../prolog/attacker/deduction').
:- use_module('../../prolog/attacker/equality').
:- use_module('../../prolog/attacker/gaps').
:- use_module('../../prolog/attacker/span').
:- use_module('../../prolog/attacker/sums').
:- use_module('../../prolog/attacker/theory').
:- use_module('../../prolog/program').

load_sums :-
    load_program([ sums:has_sums, symbol(xor, 2, sum, public), symbol(zero, 0, constructor, public),
                   symbol(a, 0, constructor, public), symbol(h, 1, constructor, public)
                 ]),
    index_theory,
    forget_gaps.

:- begin_tests(sums, [setup(load_sums), cleanup(load_program([]))]).

test(a_sum_may_collapse, Normal == h(t2(a, k))) :-
    normal(h(xor(xor(n, t2(a, k)), xor(zero, n))), Normal).
test(a_name_keeps_its_place_in_memory) :-
    Name = name(1),
    normal(h(xor(Name, zero)), h(Kept)),
    assertion(same_term(Name, Kept)).
test(a_variable_absorbs_the_rest, all(Normal == [xor(a, k)])) :-
    unify(h(xor(X, k)), h(a)),
    normal(X, Normal).
test(factors_pair_off_in_every_way, set(X-Y == [a-k, k-a])) :-
    unify(xor(h(X), h(Y)), xor(h(a), h(k))).
test(a_variable_is_no_sum_of_its_own_hash, fail) :-
    unify(X, xor(n, h(xor(X, a)))).
test(a_variable_may_cancel_inside_its_own_value, all(Normal == [h(zero)])) :-
    unify(X, h(xor(X, h(zero)))),
    normal(X, Normal).
test(an_inner_variable_frees_an_outer_one) :-
    once(unify(X, h(xor(X, Y)))),
    assertion(equal(X, h(xor(X, Y)))),
    assertion(\+ gap(_)).
test(an_occurrence_that_may_cancel_is_a_gap, [cleanup(forget_gaps), Gap == circular(xor)]) :-
    ignore(unify(X, h(xor(h(X), h(_))))),
    once(gap(Gap)).
test(a_rigid_variable_is_not_bound) :-
    with_rigid([X], unify(xor(X, Y), a)),
    assertion(var(X)),
    assertion(equal(Y, xor(X, a))),
    assertion(\+ with_rigid([X], unify(X, a))).
test(dependent_rows_add_up_to_zero, Zeros == [[1, 2, 3]]) :-
    basis([row([k, l], [1]), row([l, m], [2]), row([k, m], [3]), row([n], [4])], _, Zeros).
test(entries_and_composed_factors_add_up) :-
    Scope = scope(2, [Second, First], [xor(l, m), xor(k, l)]),
    buildable(xor(h(a), xor(m, k)), Recipe, Scope, []),
    assertion(equal(Recipe, xor(h(a), xor(First, Second)))),
    assertion(\+ buildable(k, _, Scope, [])).
test(a_later_choice_takes_the_part_that_is_not_known_yet) :-
    once(deduce(xor(Later, n), Recipe, scope(0, [], []), [choice(1, _, Later)], [choice(0, Own, Value)|_])),
    assertion(Recipe == Own),
    assertion(equal(Later, xor(Value, n))).

:- end_tests(sums).
