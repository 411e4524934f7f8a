/** <module> The solved constraint system

A search node has any number of frames, which share one store. Its `recipes` hold a variable for each open choice of the
attacker, and `times` the number of knowledge entries that it may use: these are the paper's deduction constraints, in
solved form. `time` counts the entries so far. `derivations` has a pair Handle-Recipe for each, newest first, where the
variable Handle stands for the entry in other recipes.

A frame gives the choices in its `recipes` their `values`, and the entries their messages, in its `scope` (see
deduction.pl). `parts` belongs to facts.pl.

The generic instance of a node gives each open choice a fresh name of the attacker's. It satisfies every disequation
that any instance does, so `negatives` are checked and never solved.

Solving in one frame binds recipes. Any other frame is stale until it catches up, by evaluating them on its own entries.
*/
:- module(store,
          [ empty_store/1,
            empty_frame/1,
            store_times/2,
            store_recipes/2,
            store_time/2,
            store_derivations/2,
            store_negatives/2,
            set_negatives_of_store/3,
            frame_recipes/2,
            frame_values/2,
            frame_scope/2,
            frame_parts/2,
            frame_handles/2,
            set_scope_of_frame/3,
            set_parts_of_frame/3,
            new_choice/3,
            open_choices/4,
            new_handle/4,
            catch_up/3,
            recipe_value/3,
            frame_open/3,
            frame_apart/4,
            frame_messages/2,
            choices_in/3,
            same_instances/2,
            recent/4,
            close_recipes/2
          ]).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(library(record)).
:- use_module('../identity').

:- record store(times, recipes, time, derivations, negatives).
:- record frame(recipes, values, scope, parts).

empty_store(store([], [], 0, [], [])).

empty_frame(frame([], [], scope(0, [], []), parts([], []))).

frame_handles(Frame, Handles) :-
    frame_scope(Frame, scope(_, Handles, _)).

%!  new_choice(-Recipe, +Store0, -Store) is det.
%
%   Adds the deduction constraint of an input.

new_choice(Recipe, store(Times, Recipes, Time, Derivations, Negatives),
           store([Time|Times], [Recipe|Recipes], Time, Derivations, Negatives)).

%!  open_choices(+Times, +Recipes, +Store0, -Store) is det.
%
%   Store has these open choices in place of those of Store0.

open_choices(Times, Recipes, store(_, _, Time, Derivations, Negatives),
             store(Times, Recipes, Time, Derivations, Negatives)).

%!  new_handle(+Recipe, -Handle, +Store0, -Store) is det.
%
%   Handle stands for a new entry, which the attacker gets by Recipe.

new_handle(Recipe, Handle, store(Times, Recipes, Time0, Derivations, Negatives),
           store(Times, Recipes, Time, [Handle-Recipe|Derivations], Negatives)) :-
    Time is Time0 + 1.

%!  catch_up(+Store, +Frame0, -Frame) is det.
%
%   Evaluating a recipe is copying it, with messages in place of its variables. Unlike a walk, this keeps sharing.

catch_up(Store, Frame0, Frame) :-
    store_recipes(Store, Recipes),
    Frame0 = frame(Recipes0, Values0, Scope, Parts),
    (   same_term(Recipes0, Recipes)
    ->  Frame = Frame0
    ;   Scope = scope(_, Handles, Entries),
        copy_term(t(Recipes, Recipes0, Handles), t(Values, Values0, Entries)),
        Frame = frame(Recipes, Values, Scope, Parts)
    ).

%!  recipe_value(+Frame, +Recipe, -Value) is det.
%
%   Frame has caught up. Recipe may be any term that holds recipes.

recipe_value(frame(Recipes, Values, scope(_, Handles, Entries), _), Recipe, Value) :-
    copy_term(t(Recipe, Recipes, Handles), t(Value, Values, Entries)).

%!  frame_open(+Frame, +Store, -Open) is det.
%
%   The open choices of a frame that has caught up, as deduction.pl takes them.

frame_open(frame(Recipes, Values, _, _), Store, Open) :-
    store_times(Store, Times),
    choices(Times, Recipes, Values, Open).

choices([], [], [], []).
choices([Time|Times], [Recipe|Recipes], [Value|Values], [choice(Time, Recipe, Value)|Open]) :-
    choices(Times, Recipes, Values, Open).

%!  frame_apart(+Frame, +Term, -Copy, -TermCopy) is det.
%
%   Copy has the recipes of Frame, and messages of its own.

frame_apart(frame(Recipes, Values0, scope(Time, Handles, Entries0), Parts), Term0,
            frame(Recipes, Values, scope(Time, Handles, Entries), Parts), Term) :-
    copy_term(t(Values0, Entries0, Term0), t(Values, Entries, Term)).

%!  frame_messages(+Frame, -Messages) is det.
%
%   A term that holds the open choices and then the entries. Two frames of a class differ by nothing else.

frame_messages(frame(_, Values, scope(_, _, Entries), _), Values-Entries).

%!  choices_in(+Frames, +Term, -Recipes) is det.
%
%   Recipes holds the open choices whose value occurs in Term or in an entry of Frames, which have caught up.

choices_in(Frames, Term, Recipes) :-
    frames_columns(Frames, Open, Values, Entries),
    term_variables(Term-Entries, Variables),
    copy_term(Values-Variables, Open-Recipes).

frames_columns([], [], [], []).
frames_columns([frame(Recipes, Values, scope(_, _, Entries), _)|Frames], [Recipes|Open], [Values|AllValues],
               [Entries|AllEntries]) :-
    frames_columns(Frames, Open, AllValues, AllEntries).

%!  same_instances(+Store0, +Store) is semidet.
%
%   Store came of Store0 without binding, advancing or denying anything about the choices that were open there.

same_instances(store(Times0, Recipes0, _, _, Negatives0), store(Times, Recipes, _, _, Negatives)) :-
    Negatives0 == Negatives,
    pairs_keys_values(Before, Times0, Recipes0),
    pairs_keys_values(After, Times, Recipes),
    distinct_variables(Recipes0),
    forall(member(Choice, Before), among(After, Choice)).

%!  recent(+Store, +Since, +Variables, -Witness) is nondet.
%
%   One of Variables stands for something that the attacker lacked when it had Since entries. Witness is `entry`, or
%   choice(Recipe) for an open choice that may still become one.

recent(store(_, _, Time, Derivations, _), Since, Variables, entry) :-
    recent_entry(Time, Since, Derivations, Variables).
recent(store(Times, Recipes, _, _, _), Since, Variables, choice(Recipe)) :-
    recent_choice(Times, Recipes, Since, Variables, Recipe).

recent_entry(Time, Since, [Handle-_|Derivations], Variables) :-
    Time > Since,
    (   among(Variables, Handle)
    ->  true
    ;   Before is Time - 1,
        recent_entry(Before, Since, Derivations, Variables)
    ).

recent_choice([Time|Times], [Recipe0|Recipes], Since, Variables, Recipe) :-
    (   Time > Since,
        among(Variables, Recipe0),
        Recipe = Recipe0
    ;   recent_choice(Times, Recipes, Since, Variables, Recipe)
    ).

%!  close_recipes(+Store, +Term) is det.
%
%   Binds the recipes in Term to the generic instance, written over the outputs w(N). The store is of no use afterwards.

close_recipes(store(_, _, _, Derivations, _), Term) :-
    derive(Derivations),
    term_variables(Term, Open),
    invent(Open, 1).

derive([]).
derive([Recipe-Recipe|Derivations]) :-
    derive(Derivations).

invent([], _).
invent([any(open, N)|Open], N) :-
    Next is N + 1,
    invent(Open, Next).
