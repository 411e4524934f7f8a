% UNSOUND on purpose: it drops every block that is out of order, instead of asking whether the block needs the outputs
% before it. On against-the-order.dps it answers `holds`, and --cross-check shows the attack that it missed.
:- module(unsound, [move/2]).
:- use_module(twintrace(parts)).

move(State0, State) :-
    compressed(State0, State1),
    blocks(State1, Blocks),
    dep(compare, Blocks, Dependency),
    (   Dependency == none
    ->  State = State1
    ;   prune(State1, State)
    ).
