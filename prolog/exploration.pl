/** <module> All the symbolic traces of one process

A symbolic trace is a sequence of channels and directions; by session, of threads and their actions, talks included. It
has one state for each way that its tests can turn out. Mode is as for start/2.
*/
:- module(exploration, [count_traces/3, traced/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(nodes/nodes).
:- use_module(semantics/focusing).
:- use_module(semantics/state).

:- meta_predicate count_traces(+, 2, -), traced(+, 2, -).

%!  count_traces(+Mode, :Move, -Counts) is det.
%
%   Counts has [Length, Count] for the distinct traces of each visible length that have a solution.

count_traces(Mode, Move, Counts) :-
    trie_new(Seen),
    findall(Length,
            ( reached(Mode, Move, State),
              \+ state_status(State, pruned),
              state_trace(State, Trace),
              maplist(event_action, Trace, Labels),
              trie_insert(Seen, Labels),
              exclude(subsumes_term(talk(_, _)), Trace, Visible),
              length(Visible, Length)
            ),
            Lengths),
    trie_destroy(Seen),
    msort(Lengths, Sorted),
    clumped(Sorted, Clumps),
    findall([Length, Count], member(Length-Count, Clumps), Counts).

%!  traced(+Mode, :Move, -Record) is nondet.
%
%   Record is traced(Status, Trace, Blocks) for each state. Trace is an instance that passes its tests. Blocks has,
%   oldest first, [Start] for a block after Start actions, or [Start, Since] if it depends on what was output from Since
%   on.

traced(Mode, Move, traced(Status, Trace, Blocks)) :-
    reached(Mode, Move, State),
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

reached(Mode, Move, State) :-
    start(Mode, Initial),
    below(Move, Initial, State).

below(_, State, State) :-
    state_trace(State, [_|_]).
below(Move, State0, State) :-
    state_status(State0, open),
    call(Move, State0, State1),
    below(Move, State1, State).
