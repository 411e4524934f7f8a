/** <module> Where the entries fall short of what the attacker can deduce

Only rules that build can cause a gap. A search that has met one may still find attacks, but proves nothing.

  | grows(Functor)  | Its result was left out, since it is past the bound on how deep such rules are nested      |
  | chosen(Functor) | Its result holds an argument of the attacker's choosing, and an entry has only one of them |
*/
:- module(gaps, [gap/1, forget_gaps/0, too_deep/2, note_if_chosen/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(store).
:- use_module('../identity').
:- use_module('../program').

:- dynamic gap/1.

forget_gaps :-
    retractall(gap(_)).

note(Gap) :-
    (   gap(Gap)
    ->  true
    ;   assertz(gap(Gap))
    ).

%!  too_deep(+Recipe, +Store) is semidet.

too_deep(Recipe, Store) :-
    growth_bound(Bound),
    builder(Recipe, Functor),
    store_derivations(Store, Derivations),
    depths(Derivations, Depths),
    depth(Recipe, Depths, Depth),
    Depth > Bound,
    note(grows(Functor)).

% The entry is the result of that rule, or a part of it.
builder(Recipe, Functor) :-
    (   Recipe = proj(_, _, Whole)
    ->  builder(Whole, Functor)
    ;   functor(Recipe, Functor, _),
        builds(Functor)
    ).

depths([], []).
depths([Handle-Recipe|Older], [Handle-Depth|Depths]) :-
    depths(Older, Depths),
    depth(Recipe, Depths, Depth).

depth(Recipe, Depths, Depth) :-
    term_variables(Recipe, Used),
    foldl(deeper(Used), Depths, 0, Below),
    (   builder(Recipe, _)
    ->  Depth is Below + 1
    ;   Depth = Below
    ).

deeper(Used, Handle-Own, Depth0, Depth) :-
    (   among(Used, Handle)
    ->  Depth is max(Depth0, Own)
    ;   Depth = Depth0
    ).

%!  note_if_chosen(+Recipe, +Class) is det.
%
%   The message on top of each stack is about to become an entry. A fact has a name of the attacker's for each argument
%   that it may choose.

note_if_chosen(Recipe, Class) :-
    (   growth_bound(_),
        builder(Recipe, Functor),
        member(view(_, [Message|_], _), Class),
        has_invented(Message, [], found)
    ->  note(chosen(Functor))
    ;   true
    ).

has_invented(Term, Seen0, Seen) :-
    (   ( Seen0 == found ; \+ compound(Term) ; recall(Seen0, Term, _) )
    ->  Seen = Seen0
    ;   Term = any(_, _)
    ->  Seen = found
    ;   Term =.. [_|Arguments],
        foldl(has_invented, Arguments, [Term-seen|Seen0], Seen1),
        Seen = Seen1
    ).
