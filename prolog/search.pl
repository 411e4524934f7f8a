/** <module> The backtracking search

The search walks a tree of states, depth first. The children of the root are the initial states, and the children of a
state are the solutions of a rule set's move/2.

A path names a state by the children that lead to it, counted from 1: [1, 3] is the third child of the first initial
state. The same query and rule set give the same tree in every process, so a path is all that is needed to stop a search
and resume it elsewhere.
*/
:- module(search, [search/6, widths/4]).
:- autoload(library(solution_sequences), [call_nth/2]).
:- use_module(library(lists)).
:- use_module(attacker/gaps).
:- use_module(memo).
:- use_module(nodes/nodes).
:- use_module(program).
:- use_module(semantics/state).
:- use_module(time_limits).

:- meta_predicate widths(+, 2, +, -).

%!  search(+Mode, +Rules, +Unit, +Depth, +Seconds, -Outcome) is det.
%
%   Searches one unit of the tree for at most Seconds, and no deeper than Depth moves. Mode is as for start/2 in
%   nodes/nodes.pl. Unit is unit(Path, Fixed). The search starts at the state Path, and goes on in depth-first order
%   without leaving the subtree that the first Fixed steps of Path lead to. For example, unit([1,3], 1) covers the third
%   and later children of the first initial state, and all that lies below them.
%
%   Outcome is outcome(End, Nodes, Cut, Travel). End is `finished`, candidate(Path, Trace) for a possible attack, or
%   suspended(Path) if the time ran out when all states before Path were done. Nodes counts the states visited. Cut is
%   `true` if the depth bound kept some state from being expanded, and then `finished` proves nothing. Travel is the
%   time that it took to reach the unit's first state.
%
%   Rules is rules(Move, Future), where Move is the rule set's move/2. Future is `none`, or a predicate such that
%   call(Future, State, Key) gives the key of State in the memo, and fails if State has none. States with equal keys
%   have the same subtree, so one is skipped once another has been searched. A key of the form leftmost(_) promises
%   less: a state may be skipped only if one with the same key lies to its left in the tree. A search with a depth bound
%   ignores Future. The memo tells searches apart by program and Move, but not by Mode. So a rule set with keys must be
%   used in one Mode only, unless they are leftmost(_) and tell its modes apart.

search(Mode, Offered, unit(Path, Fixed), Depth, Seconds, outcome(End, Nodes, Cut, Travel)) :-
    rules_for_depth(Depth, Offered, Rules),
    (   Rules = rules(_, none)
    ->  true
    ;   program_digest(Digest),
        open_memo(Digest)
    ),
    forget_gaps,
    get_time(Started),
    % Search is updated in place as the search goes. It holds the rules, the number of nodes so far, Cut, the time of
    % arrival at the unit's first state, and the current path in reverse.
    Search = search(Rules, 0, false, Started, []),
    catch(within(Seconds, children(start(Mode), Path, Fixed, Depth, Search)), Exception, true),
    ending(Exception, End),
    Search = search(_, Nodes, Cut, Arrived, _),
    Travel is Arrived - Started.

% Turns the memo off if the search has a depth bound. The memo does not record that the bound cut a subtree short. A
% search that skipped such a subtree would not report the cut, and so would pass for a proof. A Depth so large that no
% search can reach it counts as no bound.
rules_for_depth(Depth, rules(Move, Future), Rules) :-
    (   Depth > 1 << 30
    ->  Rules = rules(Move, Future)
    ;   Rules = rules(Move, none)
    ).

ending(Exception, End) :-
    (   var(Exception)
    ->  End = finished
    ;   stopped(Exception, Why, Path)
    ->  (   Why = candidate(Trace)
        ->  End = candidate(Path, Trace)
        ;   End = suspended(Path)
        )
    ;   throw(Exception)
    ).

stopped(time_limit_exceeded, time, []).
stopped(stop(Why, Path), Why, Path).

% Searches the states that Generator gives, which are the children of one state, and all that lies below them. Done
% counts the children that are finished. An exception that stops the search passes through every level of the tree, and
% each level adds the number of its current child to the path at which to resume.
children(Generator, Path, Fixed, Depth, Search) :-
    Done = done(0),
    catch(each_child(Generator, Path, Fixed, Depth, Done, Search), Exception, unwind(Exception, Done)).

unwind(Exception, done(Count)) :-
    (   stopped(Exception, Why, Path)
    ->  Step is Count + 1,
        throw(stop(Why, [Step|Path]))
    ;   throw(Exception)
    ).

% Visits each child that Generator gives. The children before the first step of Path were searched earlier, and are
% skipped. If Fixed is positive, the children after that step belong to other units, so only the child on the path is
% visited.
each_child(Generator, Path, Fixed, Depth, Done, Search) :-
    (   Path = [First|Below]
    ->  true
    ;   First = 0
    ),
    arg(5, Search, Above),
    (   call(Generator, State),
        on_time,
        arg(1, Done, Count),
        Step is Count + 1,
        setarg(5, Search, [Step|Above]),
        (   Step < First
        ->  true
        ;   Step =:= First
        ->  Inner is Fixed - 1,
            visit(State, Below, Inner, Depth, Search)
        ;   visit(State, [], 0, Depth, Search)
        ),
        nb_setarg(1, Done, Step),
        Step =:= First,
        Fixed > 0
    ->  true
    ;   on_time,
        Fixed > 0
    ->  throw(twintrace(lost_path))
    ;   true
    ).

% Searches State and the tree below it, and stops the whole search if State is a candidate attack. A Path other than []
% means that the search is only passing through State, on its way to the unit's first state. State is then not counted
% as a node again.
visit(State, Path, Fixed, Depth, Search) :-
    (   Path == []
    ->  arg(2, Search, Nodes0),
        Nodes is Nodes0 + 1,
        nb_setarg(2, Search, Nodes),
        (   Nodes =:= 1
        ->  get_time(Now),
            nb_setarg(4, Search, Now)
        ;   true
        )
    ;   true
    ),
    (   nonvar(State),
        state_status(State, Status),
        nonvar(Status)
    ->  true
    ;   throw(twintrace(not_a_state))
    ),
    (   Status == distinguished
    ->  $(witness(State, Trace)),
        throw(stop(candidate(Trace), []))
    ;   Status \== open
    ->  true
    ;   Depth > 0
    ->  expand(State, Path, Fixed, Depth, Search)
    ;   enabled(State, _)
    ->  nb_setarg(3, Search, true)
    ;   true
    ).

% Searches the children of State, unless the memo says that State may be skipped. If State has a key, this also records
% the key in the memo.
%
% A state that the search only passes through gets its record if this process has searched all of its subtree before
% Path, and this unit covers the rest. Otherwise a part of it may be left to another unit, or may hold a candidate.
expand(State, Path, Fixed, Depth, Search) :-
    Search = search(rules(Move, Future), _, _, _, Reversed),
    Deeper is Depth - 1,
    (   Future \== none,
        reverse(Reversed, Here),
        (   Path == []
        ->  \+ \+ enabled(State, _)
        ;   Fixed =< 0,
            memo_holds(begun(Move, Here, Path), Here)
        ),
        call(Future, State, Subtree)
    ->  Key = Move-Subtree,
        (   memo_holds(Key, Here)
        ->  true
        ;   Subtree = leftmost(_)
        ->  memo_add(Key, Here),
            children(call(Move, State), Path, 0, Deeper, Search)
        ;   catch(children(call(Move, State), Path, 0, Deeper, Search), stop(time, Rest),
                  ( record(begun(Move, Here, Rest)), throw(stop(time, Rest)) )),
            record(Key)
        )
    ;   children(call(Move, State), Path, Fixed, Deeper, Search)
    ).

% Once a gap has been met, nothing is recorded: a later search that skipped the state would not report the gap.
record(Key) :-
    (   gap(_)
    ->  true
    ;   memo_add(Key, [])
    ).

%!  widths(+Mode, :Move, +Path, -Widths) is det.
%
%   Widths says, for each step of Path, among how many children that step chooses. Python estimates the progress of a
%   search from these numbers.

widths(Mode, Move, Path, Widths) :-
    widths_(Path, start(Mode), Move, Widths).

widths_([], _, _, []).
widths_([Step|Path], Generator, Move, [Width|Widths]) :-
    findall(child, call(Generator, _), Children),
    length(Children, Width),
    (   call_nth(call(Generator, State), Step)
    ->  widths_(Path, call(Move, State), Move, Widths)
    ;   Widths = []
    ).
