/** <module> All the symbolic traces of one process

A symbolic trace is a sequence of channels and directions. It has one state for each way that its tests can turn out.
*/
:- module(exploration, [count_traces/3, traced/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(nodes/nodes).
:- use_module(semantics/focusing).
:- use_module(semantics/state).

:- meta_predicate count_traces(+, 2, -), traced(+, 2, -).

%!  count_traces(+Side, :Move, -Counts) is det.
%
%   Counts has [Length, Count] for the distinct traces of each length that have a solution.

count_traces(Side, Move, Counts) :-
    trie_new(Seen),
    findall(Length,
            ( reached(Side, Move, State),
              \+ state_status(State, pruned),
              state_trace(State, Trace),
              maplist(event_action, Trace, Labels),
              trie_insert(Seen, Labels),
              length(Trace, Length)
            ),
            Lengths),
    trie_destroy(Seen),
    msort(Lengths, Sorted),
    clumped(Sorted, Clumps),
    findall([Length, Count], member(Length-Count, Clumps), Counts).

%!  traced(+Side, :Move, -Record) is nondet.
%
%   Record is traced(Status, Trace, Blocks) for each state. Trace is an instance that passes its tests. Blocks has,
%   oldest first, [Start] for a block after Start actions, or [Start, Since] if it depends on what was output from Since
%   on.

traced(Side, Move, traced(Status, Trace, Blocks)) :-
    reached(Side, Move, State),
    state_status(State, Status),
    witness(State, Trace),
    blocks(State, Newest),
    foldl(block_record, Newest, [], Blocks).

block_record(Block, Records, [Record|Records]) :-
    block_start(Block, Start),
    block_since(Block, Since),
    (   var(Since)
    ->  Record = [Start]
    ;   Record = [Start, Since]
    ).

reached(Side, Move, State) :-
    start(side(Side), Initial),
    below(Move, Initial, State).

below(_, State, State) :-
    state_trace(State, [_|_]).
below(Move, State0, State) :-
    state_status(State0, open),
    call(Move, State0, State1),
    below(Move, State1, State).
