/** <module> Recording where the knowledge entries fall short of what the attacker can deduce

Such a shortfall is called a gap. A rule that builds can cause one: a rule whose right side is neither ground nor a
subterm of its left side. So can a sum. A search that has met a gap may still find attacks, but proves nothing.

  | grows(Functor)  | A result of this function was left out, since it takes too many nested applications         |
  | chosen(Functor) | A result holds an argument that the attacker picks freely, and only one value was recorded  |
  | circular(xor)   | A variable is a factor of a sum, and occurs inside it in a way that sums.pl cannot solve     |
*/
:- module(gaps, [gap/1, forget_gaps/0, record_gap/1, too_deep/2, note_if_chosen/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(store).
:- use_module('../identity').
:- use_module('../program').

%!  gap(?Gap) is nondet.
%
%   Gap has been met since the last call of forget_gaps/0. Its forms are listed above.

:- dynamic gap/1.

%!  forget_gaps is det.
%
%   Forgets the recorded gaps. A search calls this at the start of each unit, so that the unit reports only its own
%   gaps.

forget_gaps :-
    retractall(gap(_)).

%!  record_gap(+Gap) is det.

record_gap(Gap) :-
    (   gap(Gap)
    ->  true
    ;   assertz(gap(Gap))
    ).

%!  too_deep(+Recipe, +Store) is semidet.
%
%   Succeeds, and records a gap, if the result of Recipe must be left out of the attacker's knowledge. That is so if it
%   takes more nested applications of rules that build than growth_bound/1 allows.

too_deep(Recipe, Store) :-
    growth_bound(Bound),
    builder(Recipe, Functor),
    store_derivations(Store, Derivations),
    depths(Derivations, Depths),
    depth(Recipe, Depths, Depth),
    Depth > Bound,
    record_gap(grows(Functor)).

% Recipe gives the result of the function Functor, whose rules build, or a projection of that result.
builder(Recipe, Functor) :-
    nonvar(Recipe),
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
%   Records a gap if the message that Recipe gives is only one of many that the attacker could get in the same way. The
%   message is on top of the stack of each view of Class (see knowledge.pl), and is about to become an entry.
%
%   It is one of many if a rule that builds made it, and it holds a name that the attacker invented. facts.pl puts such
%   a name for each argument that the attacker picks freely, and any other value would have given another message.

note_if_chosen(Recipe, Class) :-
    (   growth_bound(_),
        builder(Recipe, Functor),
        member(view(_, [Message|_], _), Class),
        has_attacker_name(Message, [], found)
    ->  record_gap(chosen(Functor))
    ;   true
    ).

has_attacker_name(Term, Seen0, Seen) :-
    (   ( Seen0 == found ; \+ compound(Term) ; recall(Seen0, Term, _) )
    ->  Seen = Seen0
    ;   Term = any(_, _)
    ->  Seen = found
    ;   Term =.. [_|Arguments],
        foldl(has_attacker_name, Arguments, [Term-seen|Seen0], Seen1),
        Seen = Seen1
    ).
