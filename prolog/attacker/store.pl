/** <module> The solved constraint system

A search node has any number of frames, which share one store:

  store(Times, Recipes, Time, Derivations, Negatives)

Recipes holds a variable for each open choice of the attacker, and Times the number of knowledge entries that it may
use: these are the paper's deduction constraints, in solved form. Time counts the entries so far. Derivations has a pair
Handle-Recipe for each, newest first, where the variable Handle stands for the entry in other recipes.

  frame(Recipes, Values, Scope, Parts)

gives the choices and the entries (see deduction.pl) their messages. Parts lists the strict subterms of the entries:
all together, and entry by entry.

The generic instance of a node gives each open choice a fresh name of the attacker's. It satisfies every disequation
that any instance does, so Negatives are checked and never solved.

Solving in one frame binds recipes. Any other frame is stale until it catches up, by evaluating them on its own entries.
*/
:- module(store,
          [ empty_store/1,
            empty_frame/1,
            store_time/2,
            new_choice/3,
            catch_up/3,
            recipe_value/3,
            frame_open/3,
            frame_messages/2,
            choices_in/3,
            same_instances/2,
            recent/4,
            close_recipes/2
          ]).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module('../identity').

empty_store(store([], [], 0, [], [])).

empty_frame(frame([], [], scope(0, [], []), parts([], []))).

%!  store_time(+Store, -Time) is det.

store_time(store(_, _, Time, _, _), Time).

%!  new_choice(-Recipe, +Store0, -Store) is det.
%
%   Adds the deduction constraint of an input.

new_choice(Recipe, store(Times, Recipes, Time, Derivations, Negatives),
           store([Time|Times], [Recipe|Recipes], Time, Derivations, Negatives)).

%!  catch_up(+Store, +Frame0, -Frame) is det.
%
%   Evaluating a recipe is copying it, with messages in place of its variables. Unlike a walk, this keeps sharing.

catch_up(Store, Frame0, Frame) :-
    arg(2, Store, Recipes),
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
    arg(1, Store, Times),
    choices(Times, Recipes, Values, Open).

choices([], [], [], []).
choices([Time|Times], [Recipe|Recipes], [Value|Values], [choice(Time, Recipe, Value)|Open]) :-
    choices(Times, Recipes, Values, Open).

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
