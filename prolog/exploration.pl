/** <module> All the symbolic traces of one process

A symbolic trace is a sequence of channels and directions; by session, of threads and their actions, talks included. It
has one state for each way that its tests can turn out. Mode is as for start/2.
*/
:- module(exploration, [count_traces/4, traced/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(nodes/nodes).
:- use_module(semantics/focusing).
:- use_module(semantics/state).

:- meta_predicate count_traces(+, 2, -, -), traced(+, 2, -).

% What a node of a trie takes, with its share of the table of its parent's children.
node_bytes(160).

%!  count_traces(+Mode, :Move, -Counts, -End) is det.
%
%   Counts has [Length, Count] for the distinct traces of each visible length that have a solution. End is `finished`,
%   or `memory` if they are only those that fitted: the stack limit counts for the traces seen, too.

count_traces(Mode, Move, Counts, End) :-
    setup_call_cleanup(( trie_new(Seen), trie_new(Tally) ),
                       ( catch(( forall(reached(Mode, Move, State), count(State, Seen, Tally)), End = finished ),
                               error(resource_error(_), _),
                               End = memory),
                         findall([Length, Count], trie_gen(Tally, Length, Count), Unordered)
                       ),
                       ( trie_destroy(Seen), trie_destroy(Tally) )),
    msort(Unordered, Counts).

count(State, Seen, Tally) :-
    state_trace(State, Trace),
    foldl(earlier_action, Trace, [], Actions),
    (   \+ state_status(State, pruned),
        trie_insert(Seen, Actions)
    ->  exclude(subsumes_term(talk(_, _)), Actions, Visible),
        length(Visible, Length),
        (   trie_lookup(Tally, Length, Count0)
        ->  Count is Count0 + 1
        ;   Count = 1
        ),
        trie_update(Tally, Length, Count),
        must_fit(Seen)
    ;   true
    ).

earlier_action(Event, Actions, [Action|Actions]) :-
    event_action(Event, Action).

must_fit(Seen) :-
    trie_property(Seen, node_count(Nodes)),
    node_bytes(Bytes),
    current_prolog_flag(stack_limit, Limit),
    (   Nodes * Bytes > Limit
    ->  throw(error(resource_error(memory), _))
    ;   true
    ).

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
