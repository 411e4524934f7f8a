/** <module> What the attacker may ever come to hold

Only tuples and rewrite rules take messages apart, for processes as for the attacker. So whatever the attacker deduces
it has either built itself, or got from an output along positions that some rule opens. Those parts of outputs are
exposed. Each is exposed(Part, Source), where Source is sent(Keys) if only tuples lie above Part, and Keys is the action
and those before it; and `guarded` otherwise.
*/
:- module(exposure, [exposed_parts/2, may_derive/2, exposed_as/3]).
:- use_module(library(apply)).
:- use_module(library(assoc)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(unfolding).
:- use_module('../attacker/theory').
:- use_module('../program').

%!  exposed_parts(+Sites, -Exposed) is det.
%
%   Exposed is indexed by head symbol, and by the name itself for a name.

exposed_parts(Sites, Exposed) :-
    findall(Opening, opening(Opening), Openings),
    findall(Head-exposed(Part, Source), ( exposed(Sites, Openings, Part, Source), head(Part, Head) ), Pairs),
    keysort(Pairs, Sorted),
    group_pairs_by_key(Sorted, Groups),
    list_to_assoc(Groups, Exposed).

head(Term, Head) :-
    (   Term = name(_)
    ->  Head = Term
    ;   functor(Term, Head, _)
    ).

% Some rule reaches its right side through this argument of this symbol.
opening(Functor-Position) :-
    rule(Left, Right),
    Left =.. [_|Arguments],
    member(Argument, Arguments),
    subterm(anywhere, Argument, Parent),
    compound(Parent),
    arg(Position, Parent, Child),
    \+ \+ holds(Child, Right),
    functor(Parent, Functor, _).

holds(Term, Part) :-
    (   Term == Part
    ->  true
    ;   compound(Term),
        spend(1),
        arg(_, Term, Child),
        holds(Child, Part)
    ).

exposed(Sites, Openings, Part, Source) :-
    member(sent(Key, Before, Message, _), Sites),
    subterm(in_tuple, Message, Whole),
    \+ in_tuple(Whole, _, _),
    (   Part = Whole,
        Source = sent([Key|Before])
    ;   inside(Openings, Whole, Part),
        Source = guarded
    ).
exposed(_, Openings, Part, guarded) :-
    rule(_, Right),
    ground(Right),
    subterm(opened(Openings), Right, Part),
    \+ in_tuple(Part, _, _).

inside(Openings, Whole, Part) :-
    subterm(opened(Openings), Whole, Part),
    \+ same_term(Part, Whole),
    \+ in_tuple(Part, _, _).

% Asked once for each part of Parent, so it looks at the head alone: composed/5 would list all the parts each time.
in_tuple(Parent, _, _) :-
    functor(Parent, Functor, _),
    symbol(Functor, _, tuple, _).

opened(Openings, Parent, Position, _) :-
    (   in_tuple(Parent, _, _)
    ->  true
    ;   functor(Parent, Functor, _),
        memberchk(Functor-Position, Openings)
    ).

%!  exposed_as(+Exposed, +Message, -Source) is nondet.
%
%   Unifies Message with a copy of an exposed part.

exposed_as(Exposed, Message, Source) :-
    head(Message, Head),
    get_assoc(Head, Exposed, Parts),
    member(exposed(Part, Source), Parts),
    \+ Part \= Message,
    spend(1),
    copy_term(Part, Copy),
    unify_with_occurs_check(Copy, Message).

%!  may_derive(+Exposed, +Message) is semidet.
%
%   Fails only if the attacker never deduces any instance of Message. Binds nothing.

may_derive(Exposed, Message) :-
    spend(1),
    (   var(Message)
    ->  true
    ;   composed(Message, _, Arguments, _, _),
        maplist(may_derive(Exposed), Arguments)
    ->  true
    ;   \+ \+ exposed_as(Exposed, Message, _)
    ).
