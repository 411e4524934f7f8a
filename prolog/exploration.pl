/** <module> Counting and listing the symbolic traces of one process, for the command `explore`

A symbolic trace is a sequence of channels and directions. By session, it is a sequence of threads and their actions,
including internal communications. One symbolic trace has a state for each combination of outcomes of its tests. Mode is
as for start/2 in nodes/nodes.pl, and Move is a rule set's move/2.
*/
:- module(exploration, [count_traces/4, traced/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(nodes/nodes).
:- use_module(semantics/focusing).
:- use_module(semantics/state).

:- meta_predicate count_traces(+, 2, -, -), traced(+, 2, -).

% An estimate of the memory that one node of a trie takes, including its slot in its parent's table of children.
node_bytes(160).

%!  count_traces(+Mode, :Move, -Counts, -End) is det.
%
%   Counts the symbolic traces that the rule set Move allows. Counts has a pair [Length, Count] if Count distinct traces
%   with Length visible actions have a solution. End is `finished`, or `memory` if the count ran out of memory. The
%   traces seen so far are kept in a trie, which may take as much memory as Prolog's stacks may.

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
%   Record is traced(Status, Trace, Blocks) for each reachable state in turn. Trace is a concrete instance of the
%   state's trace. Blocks lists its blocks, oldest first. A block that begins after Start actions is [Start], or [Start,
%   Since] if it must depend on an output that came after the first Since actions.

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
    descendant(Move, Initial, State).

% State is State0 or one of its descendants, and has a trace that is not empty.
descendant(_, State, State) :-
    state_trace(State, [_|_]).
descendant(Move, State0, State) :-
    state_status(State0, open),
    call(Move, State0, State1),
    descendant(Move, State1, State).
