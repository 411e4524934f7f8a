/** <module> The first-order reduced semantics, with three more reductions

Take, of the shortest attacks, the one whose sequence of channels is least. The paper's rules keep it. So do these,
since each drops only a trace that can be made shorter or smaller with the same frames and threads:

  - Of threads that differ only by their channel, the least goes first. Swapping the two channels gives a smaller trace.
  - An open choice that no entry or thread holds any longer meets no dependency. A fresh name does as well in its place,
    and then the block can move earlier.
  - A block that teaches nothing and leaves no thread ends the trace. A longer attack does not need it.
*/
:- module(tuned, [move/2]).
:- use_module(library(lists)).
:- use_module(twintrace(identity)).
:- use_module(twintrace(semantics/dependency)).
:- use_module(twintrace(semantics/focusing)).
:- use_module(twintrace(semantics/lockstep)).
:- use_module(twintrace(semantics/state)).

move(State0, State) :-
    least_of_its_kind(State0, Channel),
    compressed(Channel, inputs_depend, State0, State1),
    (   state_status(State1, open)
    ->  first_order(live, State1, State2),
        (   barren(State2)
        ->  end(State2, State)
        ;   State = State2
        )
    ;   State = State1
    ).

% Checking before the outputs saves learning them.
inputs_depend -->
    constrain_by_dep,
    first_order(live).

least_of_its_kind(State, Channel) :-
    threads(State, Threads),
    (   waiting_inputs(Threads, Waiting)
    ->  keysort(Waiting, ByChannel),
        sort(2, @<, ByChannel, Kinds),
        keysort(Kinds, Least),
        member(Channel-_, Least)
    ;   true                            % the initial outputs
    ).

waiting_inputs([], []).
waiting_inputs([thread(in(Channel), _, Closures)|Threads], [Channel-Closures|Waiting]) :-
    waiting_inputs(Threads, Waiting).

live(State, Recipe) :-
    arg(2, State, Node),
    lockstep_live(Node, Recipes),
    among(Recipes, Recipe).

barren(State) :-
    blocks(State, [block(_, Start, Time, _, _)|_]),
    state_time(State, Time),
    \+ ( threads(State, [thread(_, Born, _)|_]), Born > Start ).
