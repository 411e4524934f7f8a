% The first-order reduced semantics, with the channels in reverse order. Any total order is sound.
:- module(reverse_order, [move/2]).
:- use_module(twintrace(parts)).

move(State0, State) :-
    compressed(State0, State1),
    blocks(State1, Blocks),
    dep(reversed, Blocks, Dependency),
    constrain(Dependency, State1, State2),
    first_order(State2, State).

reversed(Order, Channel1, Channel2) :-
    compare(Order, Channel2, Channel1).
