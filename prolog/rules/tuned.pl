/** <module> The first-order reduced semantics, with further reductions

Each drops a trace only where another, which is tried, shows any attack that it does. docs/internals/reductions.md says why.
*/
:- module(tuned, [move/2, free_move/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(twintrace(foresight/foresight)).
:- use_module(twintrace(nodes/lockstep)).
:- use_module(twintrace(semantics/dependency)).
:- use_module(twintrace(semantics/focusing)).
:- use_module(twintrace(semantics/state)).

% A block that no other order can change runs at once.
move(State0, State) :-
    $(foresee),
    threads(State0, Threads),
    (   \+ memberchk(thread(out(_), _, _), Threads),
        member(thread(in(Channel), _, Closures), Threads),
        settled(Channel, Closures, Threads)
    ->  forced_move(Channel, State0, State)
    ;   free_move(State0, State)
    ).

% Channel 0 precedes all others, so no later block must depend on a forced one.
% Where no block of the thread is of use in every instance, the search also goes on without the thread.
forced_move(Channel, State0, State) :-
    Covered = covered(false),
    (   compressed(Channel, block_step(rank_as(0)), State0, State1),
        $(conclude(State1, State)),
        (   state_status(State, open),
            unconstrained(State0, State)
        ->  nb_setarg(1, Covered, true)
        ;   true
        )
    ;   arg(1, Covered, false),
        $(retire(in(Channel), State0, State))
    ).

retire(Action, State0, State) :-
    state_node(State0, Node0),
    lockstep_retire(Action, Node0, Node),
    set_node_of_state(Node, State0, State).

free_move(State0, State) :-
    $(foresee),
    least_of_its_kind(State0, Channel),
    compressed(Channel, block_step(constrain_by_dep), State0, State1),
    $(conclude(State1, State)).

% Place says how the block stands to earlier ones. Dependencies are checked before the outputs, to save learning them.
block_step(Place, Event) -->
    event(Event, Place).

event(in(Channel), _) -->
    act(in(Channel)).
event(inputs_done, Place) -->
    call(Place),
    first_order(held).
event(out(Channel), _) -->
    output(Channel).
event(phase(N), _) -->
    act(phase(N)).

% Noise is not worth learning.
output(Channel, State0, State) :-
    threads(State0, Threads),
    memberchk(thread(out(Channel), _, Closures), Threads),
    (   noise(Channel, Closures)
    ->  act(unheard(Channel), State0, State)
    ;   act(out(Channel), State0, State)
    ).

% A block that teaches nothing and leaves nothing to do ends the trace.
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
    threads(State, Threads),
    \+ ( member(Thread, Threads), arg(2, Thread, Born), Born > Start, \+ idle(Thread) ).

idle(thread(in(Channel), _, Closures)) :-
    last_word(Channel, Closures).

% Of threads that differ only by their channel, the least goes first.
least_of_its_kind(State, Channel) :-
    threads(State, Threads),
    (   memberchk(thread(out(_), _, _), Threads)
    ->  true
    ;   exclude(idle, Threads, Busy),
        sort(1, @<, Busy, ByChannel),
        sort(3, @<, ByChannel, Kinds),
        sort(1, @<, Kinds, Least),
        member(thread(in(Channel), _, _), Least)
    ;   Channel = phase(_)
    ).
