/** <module> Constraint systems in solved form (paper, section 4.1)

An input is not given a message at once. It makes an open choice: a variable for the attacker's recipe, and in each
frame a variable for its value. A later test may bind them. What the attacker has learnt is a list of knowledge entries:
messages that it could not deduce when it got them. Time is counted in entries.

A search node has any number of frames, which share one store.

| Field of the store | Holds                                                                                      |
| recipes            | The variable for the recipe of each open choice                                            |
| times              | How many entries each of those may use. These are the paper's deduction constraints        |
| time               | The number of entries so far                                                               |
| derivations        | Handle-Recipe for each entry, newest first. The variable Handle stands for it in recipes   |
| negatives          | The negative constraints: tests that must fail, such as disequations (see solver.pl)       |

| Field of a frame   | Holds                                                                                      |
| recipes, values    | The open choices, as this frame last saw them, and their values in it                      |
| scope              | The handles of the entries, and their messages in this frame (see deduction.pl)            |
| parts              | The subterms of the entries (see facts.pl)                                                 |

The generic instance of a node gives each open choice a fresh name of the attacker's. It satisfies every disequation
that any instance does, so negative constraints are only checked, and never solved.

Solving a test in one frame binds recipes, which all frames share. Every other frame is then out of date until it
catches up, by evaluating those recipes on its own entries.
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
            earlier_choice/4,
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

%!  empty_store(-Store) is det.
%
%   Store has no choice, no entry and no constraint.

empty_store(store([], [], 0, [], [])).

%!  empty_frame(-Frame) is det.
%
%   Frame has no choice and no entry.

empty_frame(frame([], [], scope(0, [], []), parts([], []))).

%!  frame_handles(+Frame, -Handles) is det.
%
%   Handles lists the variables that stand for the entries in recipes, newest first.

frame_handles(Frame, Handles) :-
    frame_scope(Frame, scope(_, Handles, _)).

%!  new_choice(-Recipe, +Store0, -Store) is det.
%
%   Recipe is a new open choice, which may use all the entries so far. This is the deduction constraint of an input.

new_choice(Recipe, store(Times, Recipes, Time, Derivations, Negatives),
           store([Time|Times], [Recipe|Recipes], Time, Derivations, Negatives)).

%!  earlier_choice(+Time, -Recipe, +Store0, -Store) is det.
%
%   Recipe is a new open choice, which may use only the first Time entries.

earlier_choice(Time, Recipe, store(Times, Recipes, Now, Derivations, Negatives),
               store([Time|Times], [Recipe|Recipes], Now, Derivations, Negatives)).

%!  open_choices(+Times, +Recipes, +Store0, -Store) is det.
%
%   Store is Store0 with its open choices replaced by Recipes. Times says, for each of them, how many entries it may
%   use.

open_choices(Times, Recipes, store(_, _, Time, Derivations, Negatives),
             store(Times, Recipes, Time, Derivations, Negatives)).

%!  new_handle(+Recipe, -Handle, +Store0, -Store) is det.
%
%   Records a new knowledge entry in the store. The attacker gets it by Recipe, and the new variable Handle stands for
%   it in later recipes.

new_handle(Recipe, Handle, store(Times, Recipes, Time0, Derivations, Negatives),
           store(Times, Recipes, Time, [Handle-Recipe|Derivations], Negatives)) :-
    Time is Time0 + 1.

%!  catch_up(+Store, +Frame0, -Frame) is det.
%
%   Brings a frame up to date with the open choices of Store. If the recipe of a choice has been fixed since the frame
%   last caught up, the choice's value is bound to what that recipe gives in this frame.
%
%   A recipe is evaluated by copy_term/2, with messages put in place of its variables. Unlike a recursive walk,
%   copy_term/2 keeps shared subterms shared.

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
%   Value is what Recipe gives in Frame, which must have caught up. Recipe may also be any term that holds recipes, such
%   as a list of them.

recipe_value(frame(Recipes, Values, scope(_, Handles, Entries), _), Recipe, Value) :-
    copy_term(t(Recipe, Recipes, Handles), t(Value, Values, Entries)).

%!  frame_open(+Frame, +Store, -Open) is det.
%
%   Open lists the open choices as choice(Time, Recipe, Value), the form that deduction.pl takes. Frame must have caught
%   up.

frame_open(frame(Recipes, Values, _, _), Store, Open) :-
    store_times(Store, Times),
    choices(Times, Recipes, Values, Open).

choices([], [], [], []).
choices([Time|Times], [Recipe|Recipes], [Value|Values], [choice(Time, Recipe, Value)|Open]) :-
    choices(Times, Recipes, Values, Open).

%!  frame_apart(+Frame, +Term, -Copy, -TermCopy) is det.
%
%   Copy is Frame with the variables of its messages renamed, and TermCopy is Term under the same renaming. The recipes
%   stay shared with Frame.

frame_apart(frame(Recipes, Values0, scope(Time, Handles, Entries0), Parts), Term0,
            frame(Recipes, Values, scope(Time, Handles, Entries), Parts), Term) :-
    copy_term(t(Values0, Entries0, Term0), t(Values, Entries, Term)).

%!  frame_messages(+Frame, -Messages) is det.
%
%   Messages is Values-Entries: the values of the open choices, and the messages of the entries. Two frames of one class
%   differ in nothing else.

frame_messages(frame(_, Values, scope(_, _, Entries), _), Values-Entries).

%!  choices_in(+Frames, +Term, -Recipes) is det.
%
%   Recipes holds the open choices whose value occurs in Term, or in an entry of one of Frames. The frames must have
%   caught up. Recipes may hold other variables too.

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
%   Succeeds if the steps that led from Store0 to Store put no new constraint on the choices that were open in Store0.
%   None of those choices has been bound or restricted to fewer entries, and there is no new negative constraint.

same_instances(store(Times0, Recipes0, _, _, Negatives0), store(Times, Recipes, _, _, Negatives)) :-
    Negatives0 == Negatives,
    pairs_keys_values(Before, Times0, Recipes0),
    pairs_keys_values(After, Times, Recipes),
    distinct_variables(Recipes0),
    forall(member(Choice, Before), among(After, Choice)).

%!  recent(+Store, +Since, +Variables, -Witness) is nondet.
%
%   Variables are the handles and open choices that occur in some recipes. This succeeds if the recipes use, or may yet
%   use, something that the attacker lacked when it had only Since entries. Witness is `entry` if they use a later
%   entry, or choice(Recipe) for each of their open choices that may use one.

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
%   Makes the recipes in Term ground, as in the generic instance. Each handle of an entry is bound to the recipe that
%   gave the entry from the outputs, and each open choice to a fresh name. An output is written w(N), where N actions
%   came before it. The store must not be used afterwards.

close_recipes(store(_, _, _, Derivations, _), Term) :-
    bind_handles(Derivations),
    term_variables(Term, Open),
    bind_to_fresh_names(Open, 1).

bind_handles([]).
bind_handles([Recipe-Recipe|Derivations]) :-
    bind_handles(Derivations).

bind_to_fresh_names([], _).
bind_to_fresh_names([any(open, N)|Open], N) :-
    Next is N + 1,
    bind_to_fresh_names(Open, Next).
