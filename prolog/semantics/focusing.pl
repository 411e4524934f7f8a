/** <module> The focused and compressed semantics (paper, figure 1 and section 3.1)

The focus is the thread that began the current block, and the threads that it has become. In the paper's simple
processes that is one thread or none. Here it may fork: all the outputs of the fork belong to the block, and several
inputs end it. So does a thread of a later phase, which makes the block proper.

A change of phase, with the outputs that it wakes, is a block on the channel phase(N). It renews every thread, so no
block moves across it.

A block began on its `channel`, after `start` actions and `time` knowledge entries, with a thread that had waited since
the trace had length `born`. If it has a dependency, `since` is the start of the first block that can meet it.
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
%   One block. The paper's processes are initial; others first run all their outputs, which make the initial frame.

compressed(State0, State) :-
    compressed(_, plain_step, State0, State).

plain_step(Event, State0, State) :-
    (   Event == inputs_done
    ->  State = State0
    ;   act(Event, State0, State)
    ).

%!  compressed(?Channel, :Step, +State0, -State) is nondet.
%
%   As compressed/2, for a block that begins on Channel. call(Step, Event, S0, S) takes the place of act/3, and
%   is also told when the inputs are over, by the event `inputs_done`.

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
    begin(Phase, Start, Start, State0, State1),
    call(Step, Phase, State1, State2),
    focused('o*', _, Start, Step, State2, State).

block(Channel, Step, State0, State) :-
    threads(State0, Threads),
    memberchk(thread(in(Channel), Born, _), Threads),
    begin(Channel, Born, Start, State0, State1),
    focused('i+'(Channel), Ending, Start, Step, State1, State2),
    compress(Ending, Start, State2, State).

% Block
compress(proper, _, State, State).
% Failure. By session, it may take several improper blocks to rule out every matching.
compress(improper, Start, State0, State) :-
    (   lost_since(State0, Start)
    ->  State = State0
    ;   end(State0, State)
    ).

begin(Channel, Born, Start, State0, State) :-
    state_trace(State0, Trace),
    length(Trace, Start),
    state_time(State0, Time),
    blocks(State0, Blocks),
    set_blocks_of_state([block(Channel, Start, Time, Born, _)|Blocks], State0, State).

%!  focused(+Stage, -Ending, +Start, :Step, +State0, -State) is multi.
%
%   Runs the rest of a block. Rule Tau is part of each step (see steps.pl).

focused(Stage, Ending, Start, Step, State0, State) :-
    focus(State0, Start, Actions),
    once(applies(Rule, Stage, Actions)),
    focused(Rule, Stage, Ending, Start, Step, State0, State).

% Which rule applies at a stage, given what the focus can do.
applies(in(Channel), 'i+'(Channel), _).
applies(in(Channel), 'i*', [in(Channel)]).
applies(out(Channel), _, Actions) :-
    memberchk(out(Channel), Actions).
applies(improper, 'i*', []).
applies(proper, _, _).

% In
focused(in(Channel), _, Ending, Start, Step, State0, State) :-
    call(Step, in(Channel), State0, State1),
    focused('i*', Ending, Start, Step, State1, State).
% Out
focused(out(Channel), Stage, Ending, Start, Step, State0, State) :-
    inputs_done(Stage, Step, State0, State1),
    (   state_status(State1, open)
    ->  call(Step, out(Channel), State1, State2),
        focused('o*', Ending, Start, Step, State2, State)
    ;   Ending = proper,
        State = State1
    ).
% Proper
focused(proper, Stage, proper, _, Step, State0, State) :-
    inputs_done(Stage, Step, State0, State).
% Improper
focused(improper, Stage, improper, _, Step, State0, State) :-
    inputs_done(Stage, Step, State0, State).

inputs_done('i*', Step, State0, State) :-
    call(Step, inputs_done, State0, State).
inputs_done('o*', _, State, State).

% The actions of the threads that began to wait after the first Start actions.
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
%   The newest block takes the place of Channel in the order of blocks.

rank_as(Channel, State0, State) :-
    blocks(State0, [Block0|Blocks]),
    set_channel_of_block(Channel, Block0, Block),
    set_blocks_of_state([Block|Blocks], State0, State).

%!  blocks(+State, -Blocks) is det.
%
%   Blocks is newest first.

blocks(State, Blocks) :-
    state_blocks(State, Blocks).

%!  block_started(+Earlier, +Block) is semidet.
%
%   The thread of Block was not yet waiting when Earlier began, so Block cannot move before Earlier.

block_started(Earlier, Block) :-
    block_start(Earlier, Start),
    block_born(Block, Born),
    Start < Born.
