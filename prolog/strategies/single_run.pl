/** <module> The tuned rules for a claim about one process

This is the first-order reduced semantics on the threads of one run (see nodes/single.pl), with the reductions of
semantics/economy.pl. docs/internals/runs.md says why they keep an attack.
*/
:- module(single_run, [move/2]).
:- use_module(twintrace(semantics/dependency)).
:- use_module(twintrace(semantics/economy)).
:- use_module(twintrace(semantics/focusing)).
:- use_module(twintrace(semantics/state)).

%!  move(+State0, -State) is nondet.
%
%   A move runs one block, and ends the trace if the block achieved nothing.

move(State0, State) :-
    representative_channel(State0, Channel),
    compressed(Channel, block_step, State0, State1),
    $(finish_block(State1, State)).

% The dependency constraint is checked as soon as the block's inputs are over, which saves the outputs of a pruned one.
block_step(Event) -->
    (   { Event == inputs_done }
    ->  constrain_by_dep,
        first_order(held)
    ;   act(Event)
    ).

finish_block(State0, State) :-
    (   \+ state_status(State0, open)
    ->  State = State0
    ;   useless_block(State0)
    ->  end(State0, State)
    ;   first_order(held, State0, State)
    ).
