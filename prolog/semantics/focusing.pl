/** <module> The focused and compressed semantics (paper, figure 1 and section 3.1)

The focus is the thread that began the current block, and the threads that it has become. In the paper's simple
processes that is one thread or none. Here the thread may fork. All the outputs of the fork then belong to the block,
and the block ends if several threads wait for an input. It also ends, as a proper block, at a thread that waits for a
later phase.

A change of phase, with the outputs that it enables, is a block on the channel phase(N). Every thread counts as started
by that block, so no other block can move across it.

| Field of a block | Holds                                                                             |
| channel          | The channel of its first input, which gives its rank among blocks                 |
| start            | The number of actions before it                                                   |
| time             | The number of knowledge entries before it                                         |
| born             | The length of the trace when its thread began to wait                             |
| since            | If it has a dependency, the start of the first block whose outputs can satisfy it |
*/
:- module(focusing,
          [ compressed/2,
            compressed/4,
            rank_as/3,
            blocks/2,
            block_started/2,
            block_channel/2,
            block_start/2,
            block_time/2,
            block_since/2
          ]).
:- use_module(library(lists)).
:- use_module(library(record)).
:- use_module(state).
:- use_module('../exhaustive').

:- record block(channel, start, time, born, since).

:- meta_predicate compressed(?, 3, +, -).

%!  compressed(+State0, -State) is nondet.
%
%   Runs one block, which is one step of the compressed semantics. The paper assumes that every thread starts by waiting
%   for an input. If some threads start with outputs instead, the first step takes all those outputs, which make the
%   initial frame.

compressed(State0, State) :-
    compressed(_, plain_step, State0, State).

plain_step(Event, State0, State) :-
    (   Event == inputs_done
    ->  State = State0
    ;   act(Event, State0, State)
    ).

%!  compressed(?Channel, :Step, +State0, -State) is nondet.
%
%   As compressed/2, but the block begins on Channel, and the caller says how each action is taken. For each action,
%   call(Step, Action, S0, S) is called in place of act/3. Step is also called with `inputs_done` for an action, once
%   the block's inputs are over.

compressed(Channel, Step, State0, State) :-
    (   focus(State0, -1, Actions),
        memberchk(out(_), Actions)
    ->  exhaustive(focused('o*', _, -1, Step, State0, State))
    ;   enabled(State0, in(Channel)),
        exhaustive(block(Channel, Step, State0, State))
    ;   Channel = phase(_),
        enabled(State0, Channel),
        exhaustive(phase(Channel, Step, State0, State))
    ).

phase(Phase, Step, State0, State) :-
    begin_block(Phase, Start, Start, State0, State1),
    call(Step, Phase, State1, State2),
    focused('o*', _, Start, Step, State2, State).

block(Channel, Step, State0, State) :-
    threads(State0, Threads),
    memberchk(thread(in(Channel), Born, _), Threads),
    begin_block(Channel, Born, Start, State0, State1),
    focused('i+'(Channel), Ending, Start, Step, State1, State2),
    compress(Ending, Start, State2, State).

% Rule Block: the trace goes on after a proper block.
compress(proper, _, State, State).
% Rule Failure: an improper block ends the trace. A search by session has an exception. If the block has ruled out some
% ways to match the threads of the two sides, the trace goes on, since further improper blocks may rule out the rest.
compress(improper, Start, State0, State) :-
    (   lost_since(State0, Start)
    ->  State = State0
    ;   end(State0, State)
    ).

begin_block(Channel, Born, Start, State0, State) :-
    state_trace(State0, Trace),
    length(Trace, Start),
    state_time(State0, Time),
    blocks(State0, Blocks),
    set_blocks_of_state([block(Channel, Start, Time, Born, _)|Blocks], State0, State).

%!  focused(+Stage, -Ending, +Start, :Step, +State0, -State) is multi.
%
%   Runs the rest of the block that began after Start actions. Stage is the paper's: 'i+' before the first input, 'i*'
%   after an input, and 'o*' after an output. Ending is `proper` or `improper`. Rule Tau has no clause here, since every
%   step includes the silent steps after it (see steps.pl).

focused(Stage, Ending, Start, Step, State0, State) :-
    focus(State0, Start, Actions),
    once(applies(Rule, Stage, Actions)),
    focused(Rule, Stage, Ending, Start, Step, State0, State).

% applies(Rule, Stage, Actions) picks the next rule of the focused semantics. Rule applies at Stage if the threads of
% the current block can do Actions. The first clause that fits is taken.
applies(in(Channel), 'i+'(Channel), _).
applies(in(Channel), 'i*', [in(Channel)]).
applies(out(Channel), _, Actions) :-
    memberchk(out(Channel), Actions).
applies(improper, 'i*', []).
applies(proper, _, _).

% Rule In
focused(in(Channel), _, Ending, Start, Step, State0, State) :-
    call(Step, in(Channel), State0, State1),
    focused('i*', Ending, Start, Step, State1, State).
% Rule Out
focused(out(Channel), Stage, Ending, Start, Step, State0, State) :-
    inputs_done(Stage, Step, State0, State1),
    (   state_status(State1, open)
    ->  call(Step, out(Channel), State1, State2),
        focused('o*', Ending, Start, Step, State2, State)
    ;   Ending = proper,
        State = State1
    ).
% Rule Proper
focused(proper, Stage, proper, _, Step, State0, State) :-
    inputs_done(Stage, Step, State0, State).
% Rule Improper
focused(improper, Stage, improper, _, Step, State0, State) :-
    inputs_done(Stage, Step, State0, State).

inputs_done('i*', Step, State0, State) :-
    after_conflicts(State0, State1),
    call(Step, inputs_done, State1, State).
inputs_done('o*', _, State, State).

% If the newest block must stay after an earlier step, its thread counts as started by that step.
after_conflicts(State0, State) :-
    blocks(State0, [Block0|Blocks]),
    block_start(Block0, Start),
    (   conflict_since(State0, Start, Length),
        block_born(Block0, Born),
        Born < Length
    ->  set_born_of_block(Length, Block0, Block),
        set_blocks_of_state([Block|Blocks], State0, State)
    ;   State = State0
    ).

% Actions lists what the threads of the current block can do, if that block began after Start actions. They are the
% threads that have begun to wait since then. A Start of -1 gives the actions of all threads.
focus(State, Start, Actions) :-
    threads(State, Threads),
    newer(Threads, Start, Actions).

newer([], _, []).
newer([thread(Action, Born, _)|Threads], Start, Actions) :-
    (   Born > Start
    ->  Actions = [Action|Rest],
        newer(Threads, Start, Rest)
    ;   Actions = []
    ).

%!  rank_as(+Channel, +State0, -State) is det.
%
%   From now on the newest block is ordered among the others as if it were on Channel.

rank_as(Channel, State0, State) :-
    blocks(State0, [Block0|Blocks]),
    set_channel_of_block(Channel, Block0, Block),
    set_blocks_of_state([Block|Blocks], State0, State).

%!  blocks(+State, -Blocks) is det.
%
%   Blocks lists the blocks of the trace so far, newest first.

blocks(State, Blocks) :-
    state_blocks(State, Blocks).

%!  block_started(+Earlier, +Block) is semidet.
%
%   The thread of Block was not yet waiting when Earlier began, so Block cannot move before Earlier.

block_started(Earlier, Block) :-
    block_start(Earlier, Start),
    block_born(Block, Born),
    Start < Born.
