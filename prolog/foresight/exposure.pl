/** <module> Over-approximating what the attacker can ever deduce

Only projections and rewrite rules take messages apart, whether a process or the attacker applies them. So whatever the
attacker deduces, it has either composed itself, or extracted from an output through positions that some rule opens. For
example, sdec(senc(x,k),k) -> x opens the first argument of senc, but not the second.

The parts of outputs that can be extracted in this way are called exposed. Each is recorded as exposed(Part, Source). If
only tuples lie above Part, the attacker has it as soon as it is sent. Source is then sent(Keys), where Keys identify
that output and the actions before it (see unfolding.pl). Otherwise a rule must be applied first, as to a ciphertext,
and Source is `guarded`.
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
%   Exposed holds the exposed parts of the outputs among Sites, and of the ground right sides of rules. It is an assoc
%   whose key is a part's head symbol, or the whole part if that is a name.

exposed_parts(Sites, Exposed) :-
    findall(Opening, opened_position(Opening), Openings),
    findall(Head-exposed(Part, Source), ( exposed(Sites, Openings, Part, Source), head(Part, Head) ), Pairs),
    keysort(Pairs, Sorted),
    group_pairs_by_key(Sorted, Groups),
    list_to_assoc(Groups, Exposed).

head(Term, Head) :-
    (   Term = name(_)
    ->  Head = Term
    ;   functor(Term, Head, _)
    ).

% Some rewrite rule can extract a message from argument Position of the symbol Functor: the rule's right side occurs at
% or below that argument in its left side. For sdec(senc(x,k),k) -> x, that is argument 1 of senc.
opened_position(Functor-Position) :-
    rule(Left, Right),
    Left =.. [_|Arguments],
    member(Argument, Arguments),
    subterm(anywhere, Argument, Parent),
    compound(Parent),
    arg(Position, Parent, Child),
    \+ \+ contains(Child, Right),
    functor(Parent, Functor, _).

contains(Term, Part) :-
    (   Term == Part
    ->  true
    ;   compound(Term),
        spend(1),
        arg(_, Term, Child),
        contains(Child, Part)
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

% Succeeds if Parent is a tuple. The two unused arguments let subterm/3 use this to choose which arguments to enter.
% subterm/3 calls it once for each part of Parent, so it looks only at the head symbol: composed/5 would list all the
% parts on every call.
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
%   Unifies Message with a copy of each exposed part in turn. Source is sent(Keys) if the attacker has that part as soon
%   as the actions Keys are over, and `guarded` if it must first apply a rule.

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
%   Succeeds if the attacker might deduce an instance of Message, by composing it from the Exposed parts. If this fails,
%   the attacker never can. It binds no variable.

may_derive(Exposed, Message) :-
    spend(1),
    (   var(Message)
    ->  true
    ;   composed(Message, _, Arguments, _, _),
        maplist(may_derive(Exposed), Arguments)
    ->  true
    ;   \+ \+ exposed_as(Exposed, Message, _)
    ).
