/** <module> The first-order reduced semantics on a lead's threads, with further reductions

What `tuned` means for a query by session. docs/sessions.md says why each reduction keeps an attack.
*/
:- module(by_session, [move/2, future/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(twintrace(attacker/theory)).
:- use_module(twintrace(nodes/fingerprint)).
:- use_module(twintrace(nodes/sessions)).
:- use_module(twintrace(program)).
:- use_module(twintrace(semantics/dependency)).
:- use_module(twintrace(semantics/focusing)).
:- use_module(twintrace(semantics/state)).

move(State0, State) :-
    least_of_its_kind(State0, Channel),
    compressed(Channel, block_step, State0, State1),
    $(conclude(State1, State)).

block_step(Event, State0, State) :-
    (   Event == inputs_done
    ->  $(place(State0, State))
    ;   act(Event, State0, State)
    ).

% A closing block is greater than all others, so the dependencies put it last.
place(State0, State) :-
    blocks(State0, [Block|_]),
    (   closing(Block, State0)
    ->  block_channel(Block, Channel),
        rank_as(closing(Channel, last, of_all), State0, State1)
    ;   State1 = State0
    ),
    constrain_by_dep(State1, State2),
    first_order(held, State2, State).

% After its inputs it sends public constants at most, whatever they were, and then nothing is left of its threads.
closing(Block, State) :-
    block_start(Block, Start),
    threads(State, Threads),
    forall(( member(thread(Action, Born, Code), Threads), Born > Start ),
           ( Action = out(_), Code = [_-out(_, Closure)], last_constant(Closure) )).

last_constant(Closure) :-
    functor(Closure, Functor, Arity),
    functor(Any, Functor, Arity),
    code(Any, send(_, _, Message, Next)),
    Next == nil,
    atom(Message),
    composed(Message, atom, _, _, _).

conclude(State0, State) :-
    (   \+ state_status(State0, open)
    ->  State = State0
    ;   barren(State0)
    ->  end(State0, State)
    ;   first_order(held, State0, State)
    ).

barren(State) :-
    blocks(State, [Block|_]),
    block_start(Block, Start),
    block_time(Block, Time),
    state_time(State, Time),
    \+ lost_since(State, Start),
    threads(State, Threads),
    \+ ( Threads = [thread(_, Born, _)|_], Born > Start ).

% Of blocks by equal threads of the same pools, the least goes first.
least_of_its_kind(State, Channel) :-
    threads(State, Threads),
    (   memberchk(thread(out(_), _, _), Threads)
    ->  true
    ;   sort(1, @<, Threads, ByChannel),
        sort(3, @<, ByChannel, Kinds),
        sort(1, @<, Kinds, Least),
        member(thread(in(Channel), _, _), Least)
    ).

%!  future(+State, -Key) is semidet.
%
%   Of the states with one key, only the leftmost need be searched.

future(State, leftmost(Side-Count-Fingerprint)) :-
    state_node(State, Node),
    sessions_side(Node, Side),
    blocks(State, Blocks),
    \+ ( Blocks = [Block|_], block_channel(Block, closing(_, _, _)) ),
    length(Blocks, Count),
    fingerprint(State, Fingerprint).
