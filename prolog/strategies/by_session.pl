/** <module> The tuned rules for a query by session

This is the first-order reduced semantics on the threads of the leading run (see nodes/sessions.pl), with further
reductions. docs/internals/reductions.md says why each of them keeps an attack. A closing block is one that sends at
most public constants and leaves no thread. In this file, `proper` is the kind of every block that is not closing, which
differs from the paper's use of the word.
*/
:- module(by_session, [move/2, future/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(twintrace(exhaustive)).
:- use_module(twintrace(foresight/closing)).
:- use_module(twintrace(foresight/prompts)).
:- use_module(twintrace(nodes/fingerprint)).
:- use_module(twintrace(nodes/sessions)).
:- use_module(twintrace(program)).
:- use_module(twintrace(semantics/dependency)).
:- use_module(twintrace(semantics/economy)).
:- use_module(twintrace(semantics/focusing)).
:- use_module(twintrace(semantics/state)).

%!  move(+State0, -State) is nondet.
%
%   A move runs one block of the lead. But before the first block, a thread that only waits for a prompt is given it,
%   and nothing else is tried. That is no block: like the first outputs, it leads to the state where the search begins.

move(State0, State) :-
    (   blocks(State0, []),
        \+ enabled(State0, out(_)),
        prompt_action(State0, Action)
    ->  exhaustive(act(Action, State0, State))
    ;   block_move(State0, State)
    ).

% Kinds lists the kinds of block that are worth trying: `closing`, and `proper` for all others. Closing blocks are left
% out if survives_closing/1 shows that they cannot lead to an attack from State0. If the last block was closing too,
% there is then no move at all, since closing blocks come last.
block_move(State0, State) :-
    (   \+ in_last_phase(State0)
    ->  Kinds = [proper]
    ;   threads(State0, Threads),
        \+ memberchk(thread(out(_), _, _), Threads),
        survives_closing(State0)
    ->  \+ has_closed(State0),
        Kinds = [proper]
    ;   Kinds = [proper, closing]
    ),
    representative_channel(State0, Channel),
    may_have_kind(Kinds, State0, Channel),
    compressed(Channel, block_step(Kinds), State0, State1),
    $(finish_block(State1, State)).

% Fails if the block on Channel is sure to be closing, and closing blocks are not being tried.
may_have_kind(Kinds, State, Channel) :-
    \+ ( Kinds == [proper],
         nonvar(Channel),
         in_last_phase(State),
         threads(State, Threads),
         memberchk(thread(in(Channel), _, [_-Thread]), Threads),
         is_last_input(Thread)
       ).

% Succeeds if the query has no phases, or if the trace has reached its last phase. Blocks count as closing only then,
% because in an earlier phase the trace can go on after them.
in_last_phase(State) :-
    (   last_phase(N)
    ->  blocks(State, Blocks),
        once(( member(Block, Blocks), block_channel(Block, phase(N)) ))
    ;   true
    ).

% Succeeds if closing blocks alone cannot lead to an attack from State0. It looks for a follower that, with one fixed
% partner for each thread of the lead, can answer each closing block that is possible now. Closing blocks do not affect
% one another, so that follower can answer any sequence of them.
%
% Followers tend to fail on the same block, so the channel on which one has failed is tried first on the next.
survives_closing(State0) :-
    threads(State0, Threads),
    findall(Channel, ( member(thread(in(Channel), _, Actors), Threads), may_close(Actors) ), Channels),
    (   Channels == []
    ->  true
    ;   Order = order(Channels),
        state_node(State0, Node0),
        one_matching(Node0, Node),
        set_node_of_state(Node, State0, State1),
        \+ ( arg(1, Order, Ordered),
             select(Channel, Ordered, Others),
             \+ both_stop(Node, Channel),
             compressed(Channel, block_step([closing]), State1, State),
             state_status(State, distinguished),
             nb_setarg(1, Order, [Channel|Others])
           )
    ).

% The thread of the lead with this label, and its one partner, stop after their next input.
both_stop(Node, Label) :-
    sessions_groups(Node, [_-[run(_, Own, _)], _-[run(_, Partners, _)]]),
    memberchk(pool(Label)-Thread, Own),
    is_last_input(Thread),
    memberchk(pool(Label)-Partner, Partners),
    is_last_input(Partner).

% Takes one step of a block, for compressed/4. The leading run takes an input first. The followers take it only if the
% block has not been pruned by then, since their steps cost far more.
block_step(Kinds, Event) -->
    event(Event, Kinds).

event(in(Channel), Kinds) -->
    prune_if_nothing_learnt(Kinds),
    if_open(caught_up),
    if_open(act(ahead(in(Channel)))).
event(inputs_done, Kinds) -->
    if_open(constrain_block(Kinds)),
    caught_up,
    recheck_dependencies.
event(out(Channel), _) -->
    act(out(Channel)).
event(phase(N), _) -->
    act(phase(N)).

% Prunes the current block early if it cannot meet its dependency constraint: it must depend on some earlier blocks, and
% the attacker has gained no entry since those began. This is done only when closing blocks are not being tried, since a
% closing block is ordered differently, and so has another constraint.
prune_if_nothing_learnt(Kinds, State0, State) :-
    (   Kinds == [proper],
        blocks(State0, Blocks),
        dep(compare, Blocks, since(Earlier)),
        block_time(Earlier, Time),
        state_time(State0, Time)
    ->  prune(State0, State)
    ;   State = State0
    ).

% Checks the dependency constraints again, now counting only the open choices that still occur in some entry or thread
% (see held/2). The check is skipped for a closing block. Which choices still occur depends on all the followers, and
% survives_closing/1 runs such a block with only one of them.
recheck_dependencies(State0, State) :-
    (   has_closed(State0)
    ->  State = State0
    ;   if_open(first_order(held), State0, State)
    ).

% The followers take the step that the leading run has taken ahead of them, if there is one.
caught_up(State0, State) :-
    state_node(State0, Node),
    (   sessions_pending(Node, none)
    ->  State = State0
    ;   if_open(act(catch_up), State0, State)
    ).

if_open(Part, State0, State) :-
    (   state_status(State0, open)
    ->  call(Part, State0, State)
    ;   State = State0
    ).

% Adds the dependency constraint of the newest block, or prunes the block if its kind is not among Kinds.
%
% A closing block is ordered as if it were on the channel closing(Channel, last, of_all). The last two arguments only
% give that term three arguments, so that the standard order of terms puts it after every thread's label. The dependency
% constraints then put closing blocks last.
constrain_block(Kinds, State0, State) :-
    blocks(State0, [Block|_]),
    (   closing(Block, State0),
        in_last_phase(State0)
    ->  Kind = closing,
        block_channel(Block, Channel),
        rank_as(closing(Channel, last, of_all), State0, State1)
    ;   Kind = proper,
        State1 = State0
    ),
    (   memberchk(Kind, Kinds)
    ->  constrain_by_dep(State1, State2),
        first_order(State2, State)
    ;   prune(State1, State)
    ).

% Runs after each block, and ends the trace if the block achieved nothing (see useless_block/1). Otherwise it checks the
% dependency constraints again and, unless the block was closing, merges the followers that differ only by a renaming.
finish_block(State0, State) :-
    (   \+ state_status(State0, open)
    ->  State = State0
    ;   useless_block(State0)
    ->  end(State0, State)
    ;   first_order(held, State0, State1),
        (   has_closed(State1)
        ->  State = State1
        ;   if_open(act(compare), State1, State)
        )
    ).

has_closed(State) :-
    blocks(State, [Block|_]),
    block_channel(Block, closing(_, _, _)).

%!  future(+State, -Key) is semidet.
%
%   Key identifies State in the memo (see search.pl). Of the states that have the same fingerprint after the same number
%   of blocks, only the leftmost in the search tree need be searched. A state after a closing block has no key.

future(State, leftmost(Side-Count-Fingerprint)) :-
    state_node(State, Node),
    sessions_side(Node, Side),
    blocks(State, Blocks),
    \+ has_closed(State),
    length(Blocks, Count),
    fingerprint(State, Fingerprint).
