/** <module> Writing the nodes of `plain` as JSON, for dumps.py to read

A node is [Status, Trace, Derivations, Frames, Branches], and a frame [Sides, Trace, Actions, Entries]. A term is a
string, and a choice in it is any(open, N). Branches has [Place, Nodes] for each of the Actions that was followed.
*/
:- module(dump, [dump/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(twintrace(attacker/store)).
:- use_module(twintrace(nodes/nodes)).
:- use_module(twintrace(program)).
:- use_module(twintrace(semantics/state)).

%!  frames(+Node, -Frames) is det.
%
%   Frames has Sides-Frame, where Sides lists `left`, `right` or `both` for the runs with that frame. This is all that
%   the dump knows about the kinds of node.

frames(lockstep(_, Frames, _), Sided) :-
    pairs_keys_values(Sided, [[left], [right]], Frames).
frames(classes(Groups, _, _, _), Sided) :-
    maplist(group_frame, Groups, Sided).

group_frame(Frame-Runs, Sides-Frame) :-
    maplist(arg(1), Runs, All),
    sort(All, Sides).

%!  dump(+Mode, +Sample) is det.
%
%   Sample is sample(Orders, Size). It follows that many orders of the actions, and every way in which each
%   action can turn out. It follows no more actions once it has written Size frames.

dump(Mode, sample(Orders, Size)) :-
    program_digest(Seed),
    empty_frame(Frame),
    each(start(Mode, State), node(State, [[left, right]-Frame], Orders, walk(Seed, Size))).

% A node that is not open may have dropped its frames. It is described by its parent's.
node(State, Inherited, Orders, Walk) :-
    (   state_status(State, open)
    ->  state_node(State, Node),
        $(frames(Node, Frames)),
        actions(State, Actions)
    ;   Frames = Inherited,
        Actions = []
    ),
    length(Frames, Count),
    arg(2, Walk, Size0),
    Size is Size0 - Count,
    nb_setarg(2, Walk, Size),
    write('['),
    \+ \+ $(describe(State, Frames, Actions)),
    each(followed(State, Actions, Orders, Walk, Place, Share), branch(State, Frames, Actions, Place, Share, Walk)),
    write(']').

actions(State, Actions) :-
    state_store(State, Store),
    findall(Store-Action, enabled(State, Action), Copies),
    maplist(shared(Store), Copies, Actions).

shared(Store, Store-Action, Action).

branch(State0, Frames, Actions, Place, Orders, Walk) :-
    nth0(Place, Actions, Action),
    format("[~d,", [Place]),
    each(step(Action, State0, State), node(State, Frames, Orders, Walk)),
    write(']').

% The draw depends on little, so that siblings follow the same actions. It leans to outputs, which inputs can then use.
followed(State, Actions, Orders, Walk, Place, Share) :-
    state_trace(State, Trace),
    length(Trace, Depth),
    arg(1, Walk, Seed),
    findall(Rank-At, ( nth0(At, Actions, Action), rank(Seed-Depth-Orders, Action, Rank) ), Ranked),
    keysort(Ranked, Sorted),
    length(Sorted, Count),
    nth0(Turn, Sorted, _-Place),
    Turn < Orders,
    Share is (Orders + Count - 1 - Turn) // Count,
    arg(2, Walk, Size),
    Size > 0.

rank(Draw, Action, Rank) :-
    variant_hash(Draw-Action, Digits),
    atom_concat('0x', Digits, Hexadecimal),
    atom_number(Hexadecimal, Hash),
    (   Action = in(_)
    ->  Rank = Hash
    ;   Rank is Hash // 3
    ).

describe(State, Frames, Actions) :-
    state_status(State, Status),
    state_store(State, Store),
    state_trace(State, Reversed),
    reverse(Reversed, Trace),
    maplist(valued(Store, Trace-Actions), Frames, Valued),
    maplist(identify_choices(Store), Valued),
    store:store_derivations(Store, Newest),
    pairs_values(Newest, Recipes),
    reverse(Recipes, Derivations),
    close_recipes(Store, Trace-Derivations-Valued),
    format('"~w",', [Status]),
    actions_json(Trace),
    write(','),
    terms_json(Derivations),
    write(','),
    each(member(Frame, Valued), frame_json(Frame)),
    write(',').

valued(Store, Recipes, Sides-Frame0, valued(Sides, Values, Messages, Entries)) :-
    catch_up(Store, Frame0, Frame),
    recipe_value(Frame, Recipes, Messages),
    frame_messages(Frame, Values-Newest),
    reverse(Newest, Entries).

identify_choices(Store, valued(_, Values, _, _)) :-
    store_recipes(Store, Values).

frame_json(valued(Sides, _, Trace-Actions, Entries)) :-
    write('['),
    terms_json(Sides),
    write(','),
    actions_json(Trace),
    write(','),
    actions_json(Actions),
    write(','),
    terms_json(Entries),
    write(']').

actions_json(Actions) :-
    each(( member(Action, Actions), Action =.. Parts ), terms_json(Parts)).

terms_json(Terms) :-
    each(member(Term, Terms), format('"~k"', [Term])).

% A JSON list of what Write writes for each solution of Goal.
each(Goal, Write) :-
    Separator = separator(''),
    write('['),
    forall(Goal, ( arg(1, Separator, Text), write(Text), nb_setarg(1, Separator, ','), $(Write) )),
    write(']').
