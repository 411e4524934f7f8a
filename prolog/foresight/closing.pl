/** <module> Closing blocks, in the search by session

After its inputs, a closing block sends public constants at most, whatever they were, and then nothing is left of its
threads. docs/sessions.md says what follows from that.
*/
:- module(closing, [closing/2, may_close/1]).
:- use_module(library(lists)).
:- use_module('../attacker/theory').
:- use_module('../program').
:- use_module('../semantics/focusing').
:- use_module('../semantics/state').

% known(Functor, Lingers) is about the code of a closure.
:- dynamic known/2.

%!  closing(+Block, +State) is semidet.
%
%   State is just after the inputs of Block.

closing(Block, State) :-
    block_start(Block, Start),
    threads(State, Threads),
    forall(( member(thread(Action, Born, Code), Threads), Born > Start ),
           ( Action = out(_), Code = [_-out(_, Closure)], last_constant(Closure) )).

last_constant(Closure) :-
    generic_code(Closure, send(_, _, Message, Next)),
    Next == nil,
    atom(Message),
    composed(Message, atom, _, _, _).

generic_code(Closure, Node) :-
    functor(Closure, Functor, Arity),
    functor(Any, Functor, Arity),
    code(Any, Node).

%!  may_close(+Actors) is semidet.
%
%   Fails only if no block is closing that these Pool-Thread begin: one input, or the two that talk.

may_close(Actors) :-
    once_per_program(forget_known),
    \+ ( member(_-Thread, Actors), arg(2, Thread, Closure), lingers(goto(Closure)) ).

forget_known :-
    retractall(known(_, _)).

% However its tests and further inputs go, the node leaves a thread that is more than a last public constant.
lingers(goto(Closure)) :-
    functor(Closure, Functor, _),
    (   known(Functor, Lingers)
    ->  true
    ;   (   once(generic_code(Closure, Node)),
            lingers(Node)
        ->  Lingers = true
        ;   Lingers = false
        ),
        assertz(known(Functor, Lingers))
    ),
    Lingers == true.
lingers(receive(_, _, Node)) :-
    lingers(Node).
lingers(send(_, _, _, Node)) :-
    lingers(Node).
lingers(new(_, Node)) :-
    lingers(Node).
lingers(normalize(_, _, Node)) :-
    lingers(Node).
lingers(if(_, Then, Else)) :-
    lingers(Then),
    lingers(Else).
lingers(first(_, _, Then, Else)) :-
    lingers(Then),
    lingers(Else).
lingers(par(Nodes)) :-
    once(( member(Node, Nodes), lingers(Node) )).
lingers(in(Channel, Closure)) :-
    once(( is_private(Channel) ; lingers(goto(Closure)) )).
lingers(out(Channel, Closure)) :-
    once(( is_private(Channel) ; \+ last_constant(Closure) )).

is_private(Channel) :-
    atom(Channel),
    \+ composed(Channel, atom, _, _, _).
