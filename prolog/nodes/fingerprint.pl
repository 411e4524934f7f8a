/** <module> Fingerprints: recognising a node that another trace has reached

What can follow a node depends on its runs, its knowledge entries, and the constraints on the open choices that still
occur in those. It does not depend on the trace, on the numbers of names, on choices that occur nowhere, on the order
of the entries made between two choices, or on which runs share a frame. A fingerprint leaves all that out.

Nodes with equal fingerprints have the same subtree. Nodes with the same subtree may still have different fingerprints,
which only costs time.

A choice is called live if it still occurs in a run or an entry, and dead otherwise.
*/
:- module(fingerprint, [fingerprint/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(labelling).
:- use_module(sessions).
:- use_module(symmetry).
:- use_module('../attacker/store').
:- use_module('../attacker/theory').
:- use_module('../identity').
:- use_module('../semantics/state').

%!  fingerprint(+State, -Fingerprint) is semidet.
%
%   Fingerprint is a ground term that identifies the node of State up to renaming. The node is a class of runs, or a
%   node of a search by session. Fails if it has over 500 frames, since such a node is unlikely to recur and costly to
%   store.
%
%   The fingerprint is class(Keys, Rows). Keys describe each frame with its runs, and each negative constraint, with
%   their variables numbered. Rows has a row for each open choice that still occurs in a run or an entry. The row says
%   how many entries the choice may use, and which numbered variable is its value in each run and each constraint.

fingerprint(State, Fingerprint) :-
    state_node(State, Node),
    state_store(State, Store),
    (   Node = classes(Groups, _, _, Names-_)
    ->  Order = by_messages
    ;   sessions_groups(Node, Groups),
        sessions_names(Node, Names),
        Order = by_lead
    ),
    length(Groups, Size),
    Size =< 500,
    findall(Found, ( anonymise_names(Names), node_fingerprint(Groups, Order, Store, Found) ), [Fingerprint]).

node_fingerprint(Groups0, Order, Store, class(Keys, Rows)) :-
    store_times(Store, Times),
    store_recipes(Store, Recipes),
    store_negatives(Store, Negatives),
    maplist(caught_up(Store), Groups0, Groups),
    pairs_keys_values(Groups, Frames, Runs),
    choices_in(Frames, Runs, Held),
    live_choices(Times, Recipes, Held, LiveTimes, Live, Dead),
    entry_order(Order, Groups, LiveTimes, Handles),
    Layout = Live-Handles,
    findall(Column, ( member(Group, Groups), group_columns(Group, Layout, Column) ), ByGroup, ByNegative),
    findall(Column,
            ( member(Negative, Negatives), negative_columns(Negative, Store, Layout, Dead, Column) ),
            ByNegative),
    keysort(ByGroup, Sorted),
    group_pairs_by_key(Sorted, Alike),
    foldl(joined_columns, Alike, Keys, Numbers, []),
    rows(LiveTimes, Numbers, Unordered),
    msort(Unordered, Rows).

% Joins the columns of the groups whose frames are the same up to renaming, since it depends on the trace which runs
% share a frame.
joined_columns(Frame-Lists, Frame-Keys, Numbers0, Numbers) :-
    append(Lists, Columns),
    sort(Columns, Sorted),
    pairs_keys_values(Sorted, Keys, Own),
    append(Own, Numbers, Numbers0).

caught_up(Store, Frame0-Runs0, Frame-Runs) :-
    catch_up(Store, Frame0, Frame),
    maplist(without_supply, Runs0, Runs).

without_supply(run(Sides, Threads, _), Sides-Threads).

live_choices([], [], _, [], [], []).
live_choices([Time|Times], [Recipe|Recipes], Held, LiveTimes, Live, Dead) :-
    (   among(Held, Recipe)
    ->  LiveTimes = [Time|LiveTimes1],
        Live = [Recipe|Live1],
        live_choices(Times, Recipes, Held, LiveTimes1, Live1, Dead)
    ;   Dead = [Recipe|Dead1],
        live_choices(Times, Recipes, Held, LiveTimes, Live, Dead1)
    ).

% Handles lists the knowledge entries in an order that depends as little as possible on the trace. For a class of runs,
% the entries are sorted first by which open choices can use them, and then by their messages in all frames, with names
% ignored.
entry_order(by_messages, Groups, LiveTimes, Handles) :-
    Groups = [First-_|_],
    frame_scope(First, scope(Time, Unordered, _)),
    findall(Sides-Entries,
            ( member(Frame-Runs, Groups),
              pairs_keys(Runs, AllSides),
              sort(AllSides, DistinctSides),
              member(Sides, DistinctSides),
              frame_messages(Frame, _-Entries),
              term_variables(Entries, Variables),
              maplist(=(some), Variables)
            ),
            Anonymous),
    sort(Anonymous, Distinct),
    pairs_values(Distinct, Columns),
    ranked(Unordered, Time, LiveTimes, Columns, Ranked),
    keysort(Ranked, Sorted),
    pairs_values(Sorted, Handles).
% In a search by session, the entries are sorted first by which open choices can use them, and then by where their names
% occur in the lead. The lead's threads are sorted too, and their pools are renumbered in that order.
entry_order(by_lead, [Frame-[lead-Threads]|_], LiveTimes, Handles) :-
    frame_scope(Frame, scope(Time, Unordered, Entries)),
    pairs_keys_values(Threads, Pools, Bare),
    copy_term(Bare-Entries, Copies-Messages),
    maplist(thread_item, Copies, Pools, ThreadItems),
    foldl(entry_item(LiveTimes), Messages, Unordered, EntryItems, Time, _),
    append(ThreadItems, EntryItems, Items),
    labelled(Items, Ordered),
    same_length(ThreadItems, First),
    append(First, Last, Ordered),
    foldl(number_pool, First, 0, _),
    maplist(arg(3), Last, Handles).

thread_item(Thread, Pool, item(-1, Thread, Pool)).

entry_item(LiveTimes, Message, Handle, item(Blind, Message, Handle), Time, Before) :-
    earlier_choices(LiveTimes, Time, Blind),
    Before is Time - 1.

number_pool(item(_, _, Pool), Number, Next) :-
    setarg(1, Pool, Number),
    Next is Number + 1.

% Blind is the number of open choices that cannot use the Time-th entry, because they were made before it. LiveTimes
% says how many entries each choice may use.
earlier_choices(LiveTimes, Time, Blind) :-
    include(>(Time), LiveTimes, Earlier),
    length(Earlier, Blind).

ranked([], _, _, _, []).
ranked([Handle|Handles], Time, LiveTimes, Columns0, [(Blind-Row)-Handle|Ranked]) :-
    earlier_choices(LiveTimes, Time, Blind),
    maplist(first, Columns0, Row, Columns),
    Before is Time - 1,
    ranked(Handles, Before, LiveTimes, Columns, Ranked).

first([First|Rest], First, Rest).

% Each run has a column, Key-Numbers, in which the variables that its frame lacks are numbered on their own.
group_columns(Frame-Runs, Layout, Entries-Columns) :-
    recipe_value(Frame, Layout, Values-Entries),
    numbervars(Entries, 0, Count),
    findall((Sides-Key)-Values,
            ( member(Sides-Threads, Runs), threads_key(Threads, Count, Key), mark_absent(Values) ),
            Columns).

% Gives the part of the fingerprint for one negative constraint. Dead lists the open choices that no longer occur in any
% run or entry, for which the attacker may as well send fresh names. Fails if doing so is enough to satisfy the
% constraint, which then restricts nothing that can follow.
negative_columns(negative(_, goal(Conditions, Messages, _), Frame0), Store, Layout, Dead,
                 negative(Conditions, Messages, Entries)-[negative-Values]) :-
    catch_up(Store, Frame0, Frame),
    recipe_value(Frame, Layout-Dead, (Values-Entries)-Unused),
    \+ \+ ( numbervars(Unused, 0, _), satisfy(Conditions) ),
    maplist(dead, Unused),
    numbervars(Conditions-Messages-Entries, 0, _),
    mark_absent(Values).

dead(dead(_)).

mark_absent(Values) :-
    term_variables(Values, Absent),
    maplist(=(absent), Absent).

rows([], _, []).
rows([Time|Times], Columns0, [Time-Row|Rows]) :-
    maplist(first, Columns0, Row, Columns),
    rows(Times, Columns, Rows).
