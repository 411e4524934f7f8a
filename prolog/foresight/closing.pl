/** <module> Recognising closing blocks, for the search by session

A block is closing if, after its inputs, each of its threads sends at most one public constant and then stops. Such a
block teaches the attacker nothing, so no other block depends on it. docs/internals/reductions.md says how the search
uses that.
*/
:- module(closing, [closing/2, may_close/1, is_last_input/1]).
:- use_module(library(lists)).
:- use_module('../attacker/theory').
:- use_module('../program').
:- use_module('../semantics/focusing').
:- use_module('../semantics/state').

% known(Functor, Answer) caches whether never_closes/1 holds of the closures with this functor, as `true` or `false`.
:- dynamic known/2.

%!  closing(+Block, +State) is semidet.
%
%   Succeeds if Block is closing: each thread that it has left will only send one public constant and then stop. State
%   is the state just after the block's inputs.

closing(Block, State) :-
    block_start(Block, Start),
    threads(State, Threads),
    forall(( member(thread(Action, Born, Code), Threads), Born > Start ),
           ( Action = out(_), Code = [_-out(_, Closure)], sends_last_constant(Closure) )).

% The output of Closure sends a public constant, whatever the closure's arguments are, and nothing follows it.
sends_last_constant(Closure) :-
    generic_code(Closure, send(_, _, Message, Next)),
    Next == nil,
    atom(Message),
    composed(Message, atom, _, _, _).

generic_code(Closure, Node) :-
    functor(Closure, Functor, Arity),
    functor(Any, Functor, Arity),
    code(Any, Node).

%!  is_last_input(+Thread) is semidet.
%
%   Thread waits for an input, after which it stops.

is_last_input(in(_, Closure)) :-
    generic_code(Closure, receive(_, _, Next)),
    Next == nil.

%!  may_close(+Actors) is semidet.
%
%   A quick test of whether the given threads might begin a closing block. It fails only if their code shows that they
%   cannot. Actors has a pair Pool-Thread (see nodes/followers.pl) for the thread that would begin the block, or for the
%   two that would begin it by an internal communication.

may_close(Actors) :-
    once_per_program(forget_known),
    \+ ( member(_-Thread, Actors), arg(2, Thread, Closure), never_closes(goto(Closure)) ).

forget_known :-
    retractall(known(_, _)).

% Succeeds if the code of a process (see program.pl) shows that its block cannot be closing. Whatever the outcomes of
% its tests and further inputs, it leaves a thread that does more than send one public constant and stop.
never_closes(goto(Closure)) :-
    functor(Closure, Functor, _),
    (   known(Functor, Answer)
    ->  true
    ;   (   once(generic_code(Closure, Node)),
            never_closes(Node)
        ->  Answer = true
        ;   Answer = false
        ),
        assertz(known(Functor, Answer))
    ),
    Answer == true.
never_closes(receive(_, _, Node)) :-
    never_closes(Node).
never_closes(send(_, _, _, Node)) :-
    never_closes(Node).
never_closes(new(_, Node)) :-
    never_closes(Node).
never_closes(normalize(_, _, Node)) :-
    never_closes(Node).
never_closes(if(_, Then, Else)) :-
    never_closes(Then),
    never_closes(Else).
never_closes(first(_, _, Then, Else)) :-
    never_closes(Then),
    never_closes(Else).
never_closes(par(Nodes)) :-
    once(( member(Node, Nodes), never_closes(Node) )).
never_closes(in(Channel, Closure)) :-
    once(( is_private(Channel) ; never_closes(goto(Closure)) )).
never_closes(out(Channel, Closure)) :-
    once(( is_private(Channel) ; \+ sends_last_constant(Closure) )).

is_private(Channel) :-
    atom(Channel),
    \+ composed(Channel, atom, _, _, _).
