:- use_module(library(plunit)).
:- use_module('../../prolog/program', [load_program/1]).
:- use_module('../../prolog/attacker/theory', [index_theory/0]).
:- use_module('../../prolog/nodes/fingerprint', [fingerprint/2]).
:- use_module('../../prolog/nodes/followers', [partners/3]).
:- use_module('../../prolog/nodes/labelling', [labelled/2]).
:- use_module('../../prolog/nodes/nodes', [start/2]).
:- use_module('../../prolog/semantics/focusing', [compressed/4]).
:- use_module('../../prolog/semantics/state',
              [act/3, enabled/2, event_action/2, prune/2, state_status/2, state_trace/2, step/3, threads/2]).

:- begin_tests(nodes, [setup(two_roles)]).

% On c and on d, a role reads a message and seals it. The sides differ in the seal.
two_roles :-
    load_program([ symbol(c, 0, constructor, public), symbol(d, 0, constructor, public),
                   symbol(f, 1, constructor, private), symbol(g, 1, constructor, private),
                   query(trace_equiv, private, par([in(c, left), in(d, left)]), par([in(c, right), in(d, right)])),
                   code(left, receive(C, X, out(C, sealing(f(X))))),
                   code(right, receive(C, X, out(C, sealing(g(X))))),
                   code(sealing(X), send(_, [], X, nil))
                 ]),
    index_theory.

print_after(Actions, Fingerprint) :-
    once(( start(classes(all), State0), foldl(step, Actions, State0, State) )),
    fingerprint(State, Fingerprint).

test(two_orders_of_inputs_have_one_fingerprint, One == Other) :-
    print_after([in(c), in(d)], One),
    print_after([in(d), in(c)], Other).

test(the_time_of_a_choice_is_in_the_fingerprint, true(One \== Other)) :-
    print_after([in(c), in(d), out(c)], One),
    print_after([in(c), out(c), in(d)], Other).

test(a_class_has_no_blocks, throws(twintrace(not_determinate))) :-
    start(classes(all), State),
    threads(State, _).

pruning(Event, State0, State) :-
    (   Event == inputs_done
    ->  prune(State0, State)
    ;   act(Event, State0, State)
    ).

test(a_block_pruned_before_its_outputs_ends_once, all(Status == [pruned])) :-
    start(lockstep, State0),
    compressed(c, pruning, State0, State),
    state_status(State, Status).

test(a_partner_with_the_same_code_must_be_of_the_same_pool, Partners == [one-in(c, q), two-in(c, p)]) :-
    partners([one-(pool(1)-in(c, p)), two-(pool(2)-in(c, q))], [pool(1)-in(c, q), pool(2)-in(c, p)], Partners).

test(a_thread_without_a_partner_of_its_code_gets_the_one_left_over, Partners == [one-in(c, p), two-in(c, r)]) :-
    partners([one-(pool(1)-in(c, p)), two-(pool(1)-in(c, q))], [pool(1)-in(c, p), pool(1)-in(c, r)], Partners).

item(Term, item(0, Term, none)).

% How many results labelling Terms has, over every order that they can come in.
labellings(Terms, Count) :-
    findall(Labelled,
            ( permutation(Terms, Shuffled),
              maplist(item, Shuffled, Items),
              labelled(Items, Labelled)
            ),
            All),
    sort(All, Distinct),
    length(Distinct, Count).

test(a_variable_is_told_by_where_else_it_occurs, Count == 1) :-
    labellings([f(X), f(Y), g(X, Y), f(_)], Count).

test(a_variable_is_told_by_later_terms_too, Count == 1) :-
    labellings([g(X), g(Y), f(X, Y), g(_)], Count).

test(terms_of_one_colour_are_told_by_earlier_ones, Count == 1) :-
    labellings([f(X), f(Y), g(X), g(Y)], Count).

:- end_tests(nodes).

:- begin_tests(phases, [setup(one_role_waits)]).

% One role reads on c at once, and another on d in phase 2. The sides differ in what they answer.
one_role_waits :-
    load_program([ symbol(c, 0, constructor, public), symbol(d, 0, constructor, public), last_phase(2),
                   query(trace_equiv, private, par([in(c, left), phase(2, in(d, left))]),
                                               par([in(c, right), phase(2, in(d, right))])),
                   code(left, receive(C, _, out(C, saying(c)))),
                   code(right, receive(C, _, out(C, saying(d)))),
                   code(saying(X), send(_, [], X, nil))
                 ]),
    index_theory.

mode(lockstep).
mode(classes(all)).
mode(sessions(lead(left))).

test(a_sleeper_offers_only_its_phase, [forall(mode(Mode)), true(subsumes_term([in(_), phase(2)], Actions))]) :-
    once(start(Mode, State)),
    setof(Action, enabled(State, Action), Actions).

test(a_phase_is_an_action_of_the_trace, [forall(mode(Mode)), true(Actions == [phase(2)])]) :-
    once(( start(Mode, State0), step(phase(2), State0, State) )),
    state_trace(State, Trace),
    maplist(event_action, Trace, Actions).

:- end_tests(phases).

:- begin_tests(sessions, [setup(two_roles_talk)]).

% One role sends on the private channel s, and another reads on it. The sides differ in the message.
two_roles_talk :-
    load_program([ symbol(c, 0, constructor, public), symbol(d, 0, constructor, public),
                   symbol(s, 0, constructor, private),
                   query(session_equiv, private, par([out(s, saying(c)), in(s, hearing)]),
                                                 par([out(s, saying(d)), in(s, hearing)])),
                   code(hearing, receive(_, X, out(c, saying(X)))),
                   code(saying(X), send(_, [], X, nil))
                 ]),
    index_theory.

test(threads_on_a_private_channel_offer_only_their_communication, true(subsumes_term([in(talk(_, _))], Actions))) :-
    once(start(sessions(lead(left)), State)),
    findall(Action, enabled(State, Action), Actions).

:- end_tests(sessions).
