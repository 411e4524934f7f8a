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
%   Searches one unit of work for at most Seconds, and no deeper than Depth moves. Unit is unit(Path, Fixed): the states
%   from Path on, in depth-first order, that lie below the first Fixed steps of Path.
%
%   Outcome is outcome(End, Nodes, Cut, Travel). End is `finished`, candidate(Path, Trace) for a possible attack, or
%   suspended(Path) if the time ran out when all states before Path were done. Nodes counts the states visited. Cut is
%   `true` if the depth bound kept some state from being expanded, and then `finished` proves nothing. Travel is the
%   time that it took to reach the unit's first state.
%
%   Rules is rules(Move, Future). Unless Future is `none`, call(Future, State, Key) gives a key for the memo, or fails
%   if State has none. States with equal keys have the same subtree. A key of the form leftmost(_) says instead that the
%   leftmost state with that key stands for all the others. A search with a depth bound ignores Future.

search(Mode, Offered, unit(Path, Fixed), Depth, Seconds, outcome(End, Nodes, Cut, Travel)) :-
    rules_for_depth(Depth, Offered, Rules),
    (   Rules = rules(_, none)
    ->  true
    ;   program_digest(Digest),
        open_memo(Digest)
    ),
    forget_gaps,
    get_time(Started),
    % The search keeps these: the rules, the number of nodes so far, Cut, the time of arrival at the unit's first state,
    % and the current path in reverse.
    Search = search(Rules, 0, false, Started, []),
    catch(within(Seconds, children(start(Mode), Path, Fixed, Depth, Search)), Exception, true),
    ending(Exception, End),
    Search = search(_, Nodes, Cut, Arrived, _),
    Travel is Arrived - Started.

% The memo does not record that a subtree was cut short by the depth bound. A search that skipped such a subtree would
% report no cut, and so pass for a proof. A depth that no search can reach counts as no bound.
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

% Visits the states that Generator gives. Done counts those that are finished. An exception that stops the search passes
% through every level of the tree, and each level adds its own step to the path at which to resume.
children(Generator, Path, Fixed, Depth, Search) :-
    Done = done(0),
    catch(each_child(Generator, Path, Fixed, Depth, Done, Search), Exception, unwind(Exception, Done)).

unwind(Exception, done(Count)) :-
    (   stopped(Exception, Why, Path)
    ->  Step is Count + 1,
        throw(stop(Why, [Step|Path]))
    ;   throw(Exception)
    ).

% The children before the first step of Path were searched earlier, and are skipped. While Fixed is positive, the later
% children belong to other units, so the loop ends after the child on the path.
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

% Path is [] unless State is only on the way to the unit's first state. Such a state is not counted as a node again.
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

% Searches the children of State, unless the memo says that another state stands for it.
expand(State, Path, Fixed, Depth, Search) :-
    Search = search(rules(Move, Future), _, _, _, Reversed),
    Deeper is Depth - 1,
    (   Future \== none,
        Path == [],
        \+ \+ enabled(State, _),
        call(Future, State, Subtree)
    ->  Key = Move-Subtree,
        reverse(Reversed, Here),
        (   memo_holds(Key, Here)
        ->  true
        ;   Subtree = leftmost(_)
        ->  memo_add(Key, Here),
            children(call(Move, State), [], 0, Deeper, Search)
        ;   children(call(Move, State), [], 0, Deeper, Search),
            (   gap(_)                  % a later search that skipped this state would not report the gap
            ->  true
            ;   memo_add(Key, [])
            )
        )
    ;   children(call(Move, State), Path, Fixed, Deeper, Search)
    ).

%!  widths(+Mode, :Move, +Path, -Widths) is det.
%
%   Widths has the number of children at each step of Path. Python estimates the progress of a search from them.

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
