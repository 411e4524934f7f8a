:- use_module(library(plunit)).
:- use_module('../../prolog/exhaustive').
:- use_module('../../prolog/program', [load_program/1]).
:- use_module('../../prolog/attacker/knowledge', [learn/5]).
:- use_module('../../prolog/attacker/solver', [decide/4, evaluate/4]).
:- use_module('../../prolog/attacker/store',
              [ empty_store/1, empty_frame/1, new_choice/3, store_time/2, close_recipes/2, choices_in/3, recent/4,
                same_instances/2
              ]).
:- use_module('../../prolog/attacker/theory', [index_theory/0, satisfy/1]).

:- begin_tests(attacker, [setup(symmetric_encryption)]).

symmetric_encryption :-
    load_program([ symbol(a, 0, constructor, public), symbol(b, 0, constructor, public),
                   symbol(h, 1, constructor, public), symbol(senc, 2, constructor, public),
                   symbol(sdec, 2, destructor, public), symbol(t2, 2, tuple, public),
                   symbol(or, 2, destructor, public),
                   rule(sdec(senc(X, K), K), X), rule(or(a, _), a), rule(or(_, a), a)
                 ]),
    index_theory.

% Each output lists its message in every frame. Owners number the frames that stay together.
observed(Outputs, Owners, Frames, Store) :-
    empty_store(Store0),
    empty_frame(Frame),
    Outputs = [First|_],
    findall(view(Frame, [], Owner), nth1(Owner, First, _), Class0),
    foldl(output, Outputs, 0-Class0-Store0, _-Class-Store),
    maplist(arg(3), Class, Owners),
    maplist(arg(1), Class, Frames).

output(Messages, Position-Class0-Store0, Next-Class-Store) :-
    maplist(push(Messages), Class0, Class1),
    exhaustive(learn(w(Position), Class1, Class, Store0, Store)),
    Next is Position + 1.

push(Messages, view(Frame, [], Owner), view(Frame, [Message], Owner)) :-
    nth1(Owner, Messages, Message).

input(Recipe, Message, at(Frame, Store0), System) :-
    new_choice(Recipe, Store0, Store),
    evaluate([Recipe], [Message], at(Frame, Store), System).

% The outcomes of a test on one input after Messages, each with the recipe of its generic instance.
outcome(Messages, Input, Conditions, Outcome-Recipe) :-
    findall([Message], member(Message, Messages), Outputs),
    observed(Outputs, _, [Frame], Store0),
    input(Recipe, Input, at(Frame, Store0), System),
    exhaustive(decide(Conditions, Outcome, System, at(_, Store))),
    close_recipes(Store, Recipe).

test(a_certain_test_does_not_split, all(Found == [true-any(open, 1)])) :-
    outcome([a], X, [equal(h(X), h(X))], Found).

test(a_secret_is_out_of_reach, all(Found == [false-any(open, 1)])) :-
    outcome([h(name(1))], X, [equal(X, name(1))], Found).

test(no_message_holds_itself, all(Found == [false-any(open, 1)])) :-
    outcome([a], X, [equal(X, h(X))], Found).

test(each_ciphertext_is_a_solution, all(Found == [true-w(1), true-w(0), false-any(open, 1)])) :-
    outcome([senc(a, name(1)), senc(b, name(1))], X, [reduces(sdec(X, name(1)), _)], Found).

test(a_known_key_lets_the_attacker_encrypt, all(Found == [true-senc(any(open, 1), w(0)), false-any(open, 1)])) :-
    outcome([name(1)], X, [reduces(sdec(X, name(1)), _)], Found).

test(a_late_key_opens_an_old_entry, all(Found == [true-sdec(w(0), proj(2, 2, w(1))), false-any(open, 1)])) :-
    outcome([senc(name(2), name(1)), t2(a, name(1))], X, [equal(X, name(2))], Found).

test(a_denied_test_stays_false, all(Second == [false])) :-
    observed([[name(1)]], _, [Frame], Store),
    input(_, X, at(Frame, Store), System0),
    exhaustive(decide([equal(X, name(1))], First, System0, System)),
    First == false,
    exhaustive(decide([equal(h(X), h(name(1)))], Second, System, _)).

test(a_known_message_makes_no_entry, all(Time == [1])) :-
    observed([[name(1)], [h(t2(name(1), a))]], _, _, Store),
    store_time(Store, Time).

test(equivalent_frames_stay_together, all(Owners == [[1, 2]])) :-
    observed([[senc(a, name(1)), senc(b, name(1))]], Owners, _, _).

test(a_key_cuts_the_class, set(Owners == [[1, 3], [2]])) :-
    observed([[senc(a, name(1)), senc(b, name(1)), senc(a, name(2))], [name(1), name(1), name(2)]], Owners, _, _).

test(one_of_two_overlapping_rules_is_enough, all(Result == [a])) :-
    satisfy([reduces(or(a, a), Result)]).

test(rules_that_bind_alike_count_once, all(X == [a])) :-
    satisfy([reduces(or(X, X), _)]).

test(a_later_rule_may_cover_an_earlier_one, all(Result == [a])) :-
    satisfy([reduces(or(X, a), Result)]),
    assertion(var(X)).

test(rules_that_bind_differently_are_both_tried, all(Bound == [left, right])) :-
    satisfy([reduces(or(X, _), _)]),
    ( X == a -> Bound = left ; Bound = right ).

test(the_then_branch_must_not_be_lost, throws(twintrace(lost_branch))) :-
    observed([[a]], _, [Frame], Store),
    input(_, X, at(Frame, Store), System),
    forall(exhaustive(( decide([equal(X, a)], Outcome, System, _), Outcome == false )), true).

test(only_a_certain_test_keeps_every_instance, all(Kept == [certain-true])) :-
    observed([[a]], _, [Frame], Store0),
    input(_, X, at(Frame, Store0), System),
    member(Test-Other, [certain-X, open-a]),
    exhaustive(decide([equal(X, Other)], Outcome, System, at(_, Store))),
    arg(2, System, Before),
    same_instances(Before, Store),
    Kept = Test-Outcome.

test(any_frame_can_hold_a_choice, all(Held == [[input]])) :-
    observed([[a, a]], _, [Left0, Right0], Store0),
    input(Recipe, _, at(Left0, Store0), at(Left, Store)),
    evaluate([Recipe], [X], at(Right0, Store), at(Right, _)),
    choices_in([Left, Right], h(X), Held),
    Recipe = input.

test(a_recent_choice_need_not_be_the_newest, all(Witness == [choice(older)])) :-
    observed([[name(1)]], _, _, Store0),
    new_choice(Older, Store0, Store1),
    new_choice(Newer, Store1, Store),
    recent(Store, 0, [Older], Witness),
    Older-Newer = older-newer.

:- end_tests(attacker).
