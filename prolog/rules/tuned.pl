/** <module> The first-order reduced semantics, with further reductions

Each reduction drops a trace only if the search also tries another that shows the same attacks. The arguments are in
docs/internals/reductions.md, which also defines noise and settled blocks.
*/
:- module(tuned, [move/2, free_move/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(twintrace(foresight/foresight)).
:- use_module(twintrace(nodes/lockstep)).
:- use_module(twintrace(semantics/dependency)).
:- use_module(twintrace(semantics/focusing)).
:- use_module(twintrace(semantics/state)).

%!  move(+State0, -State) is nondet.
%
%   A move runs one block. If some block is settled, so that running other blocks first cannot change what it leads to,
%   only that block is tried. Otherwise the moves are those of free_move/2.

move(State0, State) :-
    $(foresee),
    threads(State0, Threads),
    (   \+ memberchk(thread(out(_), _, _), Threads),
        member(thread(in(Channel), _, Closures), Threads),
        settled(Channel, Closures, Threads)
    ->  settled_move(Channel, State0, State)
    ;   free_move(State0, State)
    ).

% Runs the settled block on Channel, with a solution for each outcome of its tests. The block is ordered as if it were
% on channel 0, which precedes all others, so that no later block is required to depend on it.
%
% An outcome may end the trace, or may be possible only for some values of the attacker's earlier inputs. If every
% outcome is of those two kinds, the search must also go on without the block. So there is then a last solution, which
% is State0 without that thread.
settled_move(Channel, State0, State) :-
    Covered = covered(false),
    (   compressed(Channel, block_step(rank_as(0)), State0, State1),
        $(finish_block(State1, State)),
        (   state_status(State, open),
            unconstrained(State0, State)
        ->  nb_setarg(1, Covered, true)
        ;   true
        )
    ;   arg(1, Covered, false),
        $(drop_thread(in(Channel), State0, State))
    ).

drop_thread(Action, State0, State) :-
    state_node(State0, Node0),
    lockstep_retire(Action, Node0, Node),
    set_node_of_state(Node, State0, State).

%!  free_move(+State0, -State) is nondet.
%
%   Runs one block of the first-order reduced semantics. It uses every tuned reduction, except that settled blocks get
%   no priority.

free_move(State0, State) :-
    $(foresee),
    representative_channel(State0, Channel),
    compressed(Channel, block_step(constrain_by_dep), State0, State1),
    $(finish_block(State1, State)).

% Takes one step of a block, for compressed/4. As soon as the block's inputs are over, the goal Constrain adds its
% dependency constraint, and the constraint is checked. So the outputs of a pruned block are never added to the
% attacker's knowledge.
block_step(Constrain, Event) -->
    event(Event, Constrain).

event(in(Channel), _) -->
    act(in(Channel)).
event(inputs_done, Constrain) -->
    call(Constrain),
    first_order(held).
event(out(Channel), _) -->
    output(Channel).
event(phase(N), _) -->
    act(phase(N)).

% Takes the output on Channel. If it is noise, it stays in the trace, but is not added to the attacker's knowledge.
output(Channel, State0, State) :-
    threads(State0, Threads),
    memberchk(thread(out(Channel), _, Closures), Threads),
    (   noise(Channel, Closures)
    ->  act(unheard(Channel), State0, State)
    ;   act(out(Channel), State0, State)
    ).

% Runs after each block, and ends the trace if the block achieved nothing (see useless_block/1). Otherwise it checks the
% dependency constraints again, since the block's tests may have broken one.
finish_block(State0, State) :-
    (   \+ state_status(State0, open)
    ->  State = State0
    ;   useless_block(State0)
    ->  end(State0, State)
    ;   first_order(held, State0, State)
    ).

% Succeeds if the newest block gave the attacker no new entry, and left no thread except those that will read one input
% and then stop.
useless_block(State) :-
    blocks(State, [Block|_]),
    block_start(Block, Start),
    block_time(Block, Time),
    state_time(State, Time),
    threads(State, Threads),
    \+ ( member(Thread, Threads), arg(2, Thread, Born), Born > Start, \+ is_final_input(Thread) ).

% The thread waits for an input after which nothing follows.
is_final_input(thread(in(Channel), _, Closures)) :-
    last_word(Channel, Closures).

% Channel is, in turn, each channel on which the next block may begin, and then phase(_) for a change of phase. If
% several threads differ only by their channel, only the least of those channels is given. A thread that will read one
% input and then stop is skipped. While some thread waits to output, Channel stays unbound, since outputs come first.
representative_channel(State, Channel) :-
    threads(State, Threads),
    (   memberchk(thread(out(_), _, _), Threads)
    ->  true
    ;   exclude(is_final_input, Threads, Busy),
        sort(1, @<, Busy, ByChannel),
        sort(3, @<, ByChannel, Kinds),
        sort(1, @<, Kinds, Least),
        member(thread(in(Channel), _, _), Least)
    ;   Channel = phase(_)
    ).
