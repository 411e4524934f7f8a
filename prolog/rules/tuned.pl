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
%   If some block is settled, so that running other blocks first cannot change what it leads to, only that block is
%   tried.

move(State0, State) :-
    $(foresee),
    threads(State0, Threads),
    (   \+ memberchk(thread(out(_), _, _), Threads),
        member(thread(in(Channel), _, Closures), Threads),
        settled(Channel, Closures, Threads)
    ->  settled_move(Channel, State0, State)
    ;   free_move(State0, State)
    ).

% Runs the settled block on Channel. It is ranked as channel 0, which precedes all others, so that no later block is
% required to depend on it. If no outcome of the block both covers every instance of State0 and lets the trace go on,
% the last solution is State0 without that thread.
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
%   One block of the first-order reduced semantics, with every reduction except that of settled blocks.

free_move(State0, State) :-
    $(foresee),
    representative_channel(State0, Channel),
    compressed(Channel, block_step(constrain_by_dep), State0, State1),
    $(finish_block(State1, State)).

% Takes one step of a block, for compressed/4. Constrain adds the block's dependency constraint. That is checked as soon
% as the inputs are over, so that the outputs of a pruned block are never added to the attacker's knowledge.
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

% An output that is noise stays in the trace, but is not added to the attacker's knowledge.
output(Channel, State0, State) :-
    threads(State0, Threads),
    memberchk(thread(out(Channel), _, Closures), Threads),
    (   noise(Channel, Closures)
    ->  act(unheard(Channel), State0, State)
    ;   act(out(Channel), State0, State)
    ).

% Ends the trace if the block was useless. Otherwise checks the dependency constraints again, since the block's tests
% may have broken one.
finish_block(State0, State) :-
    (   \+ state_status(State0, open)
    ->  State = State0
    ;   useless_block(State0)
    ->  end(State0, State)
    ;   first_order(held, State0, State)
    ).

% The newest block gave the attacker no new knowledge, and left no thread that can do anything of interest.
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

% Channel is one on which the next block may begin. Of threads that differ only by their channel, only the one on the
% least channel may. While outputs are pending, Channel stays unbound, since they come first.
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
