:- use_module(library(plunit)).
:- use_module('../../prolog/server', []).  % A rule set finds its imports by the path that this file defines.
:- use_module('../../prolog/program', [load_program/1]).
:- use_module('../../prolog/attacker/theory', [index_theory/0]).
:- use_module('../../prolog/foresight/closing', [may_close/1]).
:- use_module('../../prolog/nodes/nodes', [start/2]).
:- use_module('../../prolog/semantics/focusing', [blocks/2]).
:- use_module('../../prolog/semantics/state', [threads/2]).
:- use_module('../../prolog/strategies/by_session', []).

:- begin_tests(prompts).

% On each side, one role reads on c. If it has read a, it sends its side's constant on d. Otherwise it is Refusal.
greeter(Refusal) :-
    load_program([ symbol(c, 0, constructor, public), symbol(d, 0, constructor, public),
                   symbol(a, 0, constructor, public), symbol(no, 0, constructor, public),
                   query(session_incl, private, in(c, waiting(a)), in(c, waiting(no))),
                   code(waiting(Y), receive(_, X, if([equal(X, a)], out(d, saying(Y)), Refusal))),
                   code(saying(Y), send(_, [], Y, nil))
                 ]),
    index_theory.

test(the_prompt_is_the_only_first_move_and_no_block,
     [forall(member(Refusal, [nil, out(c, saying(no))])), true(Moves == [[]-[out(d, saying(a))]])]) :-
    greeter(Refusal),
    once(start(sessions(lead(left)), State0)),
    findall(Blocks-Waiting,
            ( by_session:move(State0, State),
              blocks(State, Blocks),
              threads(State, Threads),
              findall(Thread, member(thread(_, _, [_-Thread]), Threads), Waiting)
            ),
            Moves).

:- end_tests(prompts).

:- begin_tests(closing).

% A role reads on c, and then sends Message.
answerer(Message) :-
    load_program([ symbol(c, 0, constructor, public), symbol(k, 0, constructor, private),
                   code(waiting, receive(C, _, out(C, answering))),
                   code(answering, send(_, [], Message, nil))
                 ]),
    index_theory.

test(what_is_known_of_one_program_is_forgotten_for_the_next) :-
    answerer(k),
    assertion(\+ may_close([_-in(c, waiting)])),
    answerer(c),
    may_close([_-in(c, waiting)]).

:- end_tests(closing).
