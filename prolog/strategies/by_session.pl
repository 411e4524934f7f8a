/** <module> The first-order reduced semantics on a lead's threads, with further reductions

What `tuned` means for a query by session. docs/sessions.md says why each reduction keeps an attack.
*/
:- module(by_session, [move/2, future/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(twintrace(foresight/closing)).
:- use_module(twintrace(nodes/fingerprint)).
:- use_module(twintrace(nodes/sessions)).
:- use_module(twintrace(program)).
:- use_module(twintrace(semantics/dependency)).
:- use_module(twintrace(semantics/focusing)).
:- use_module(twintrace(semantics/state)).

move(State0, State) :-
    (   \+ in_last_phase(State0)
    ->  Kinds = [proper]
    ;   threads(State0, Threads),
        \+ memberchk(thread(out(_), _, _), Threads),
        survives_closing(State0)
    ->  \+ has_closed(State0),
        Kinds = [proper]
    ;   Kinds = [proper, closing]
    ),
    least_of_its_kind(State0, Channel),
    compressed(Channel, block_step(Kinds), State0, State1),
    $(conclude(State1, State)).

% In an earlier phase no block counts as closing, since the trace may go on after it.
in_last_phase(State) :-
    (   last_phase(N)
    ->  blocks(State, Blocks),
        once(( member(Block, Blocks), block_channel(Block, phase(N)) ))
    ;   true
    ).

% Closing blocks do not bear on one another, so a matching that survives each survives them all.
survives_closing(State0) :-
    threads(State0, Threads),
    findall(Channel, ( member(thread(in(Channel), _, Actors), Threads), may_close(Actors) ), Channels),
    (   Channels == []
    ->  true
    ;   state_node(State0, Node0),
        one_matching(Node0, Node),
        set_node_of_state(Node, State0, State1),
        \+ ( member(Channel, Channels),
             compressed(Channel, block_step([closing]), State1, State),
             state_status(State, distinguished)
           )
    ).

% The followers take an input only once the lead's part of the block has been found worth it.
block_step(Kinds, Event) -->
    event(Event, Kinds).

event(in(Channel), Kinds) -->
    unless_hopeless(Kinds),
    if_open(caught_up),
    if_open(act(ahead(in(Channel)))).
event(inputs_done, Kinds) -->
    if_open(place(Kinds)),
    caught_up,
    recheck.
event(out(Channel), _) -->
    act(out(Channel)).
event(phase(N), _) -->
    act(phase(N)).

% A proper block cannot meet its dependency if nothing has been learnt since.
unless_hopeless(Kinds, State0, State) :-
    (   Kinds == [proper],
        blocks(State0, Blocks),
        dep(compare, Blocks, since(Earlier)),
        block_time(Earlier, Time),
        state_time(State0, Time)
    ->  prune(State0, State)
    ;   State = State0
    ).

% Which choices are held depends on the followers, and survives_closing/1 has only one of them.
recheck(State0, State) :-
    (   has_closed(State0)
    ->  State = State0
    ;   if_open(first_order(held), State0, State)
    ).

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

% A closing block is greater than all others, so the dependencies put it last.
place(Kinds, State0, State) :-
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

conclude(State0, State) :-
    (   \+ state_status(State0, open)
    ->  State = State0
    ;   barren(State0)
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

barren(State) :-
    blocks(State, [Block|_]),
    block_start(Block, Start),
    block_time(Block, Time),
    state_time(State, Time),
    \+ lost_since(State, Start),
    threads(State, Threads),
    \+ ( Threads = [thread(_, Born, _)|_], Born > Start ).

% Of blocks by equal threads of the same pools, the least goes first.
least_of_its_kind(State, Channel) :-
    threads(State, Threads),
    (   memberchk(thread(out(_), _, _), Threads)
    ->  true
    ;   sort(1, @<, Threads, ByChannel),
        sort(3, @<, ByChannel, Kinds),
        sort(1, @<, Kinds, Least),
        member(thread(in(Channel), _, _), Least)
    ;   Channel = phase(_)
    ).

%!  future(+State, -Key) is semidet.
%
%   Of the states with one key, only the leftmost need be searched.

future(State, leftmost(Side-Count-Fingerprint)) :-
    state_node(State, Node),
    sessions_side(Node, Side),
    blocks(State, Blocks),
    \+ has_closed(State),
    length(Blocks, Count),
    fingerprint(State, Fingerprint).
