% Dependency on the previous block only: the diamond pattern of Mödersheim, Viganò and Basin.
% It adds some of the paper's constraints, so it is sound, and keeps more traces.
:- module(diamond, [move/2]).
:- use_module(twintrace(parts)).

move(State0, State) :-
    compressed(State0, State1),
    blocks(State1, Blocks),
    diamond(Blocks, Dependency),
    constrain(Dependency, State1, State2),
    first_order(State2, State).

diamond(Blocks, Dependency) :-
    (   Blocks = [Block, Previous|_]
    ->  dep(compare, [Block, Previous], Dependency)
    ;   Dependency = none
    ).
