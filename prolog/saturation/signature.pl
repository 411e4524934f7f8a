/** <module> The symbols that the attacker can apply */
:- module(signature, [declare_public/1, secret/1, public_constant/1, tuple/1, event/1, goal/1]).

:- use_module(library(lists), [member/2]).

:- dynamic kind/2, role/2.

%!  declare_public(+Symbols) is det.
%
%   Declares the symbols that the attacker can apply. Symbols lists Functor-Kind, where Kind is constant, tuple or
%   function. Every other functor is secret. The list also has the functors of events and goals, with Kind `event` or
%   `goal`, and those are secret too.

declare_public(Symbols) :-
    forall(member(Functor-Kind, Symbols),
           (   memberchk(Kind, [event, goal])
           ->  assertz(role(Functor, Kind))
           ;   assertz(kind(Functor, Kind))
           )).

%!  secret(@Term) is semidet.
%
%   Term is not a variable, and the attacker cannot apply its head symbol.

secret(Term) :-
    nonvar(Term),
    functor(Term, Functor, _),
    \+ kind(Functor, _).

%!  public_constant(@Term) is semidet.
%
%   Term is a constant that the attacker knows.

public_constant(Term) :-
    atom(Term),
    kind(Term, constant).

%!  tuple(@Term) is semidet.
%
%   Term is a tuple, of any size.

tuple(Term) :-
    compound(Term),
    compound_name_arity(Term, Functor, _),
    kind(Functor, tuple).

%!  event(@Term) is semidet.
%!  goal(@Term) is semidet.
%
%   Term is an event that the conclusion of a claim names, or says that the premise of a claim holds.

event(Term) :-
    has_role(Term, event).

goal(Term) :-
    has_role(Term, goal).

has_role(Term, Role) :-
    nonvar(Term),
    functor(Term, Functor, _),
    role(Functor, Role).
