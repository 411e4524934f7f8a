/** <module> The symbols that the attacker can apply */
:- module(signature, [declare_public/1, secret/1, public_constant/1, tuple/1]).

:- use_module(library(lists), [member/2]).

:- dynamic kind/2.

%!  declare_public(+Symbols) is det.
%
%   Declares the symbols that the attacker can apply. Symbols lists Functor-Kind, where Kind is constant, tuple or
%   function. Every other functor is secret.

declare_public(Symbols) :-
    forall(member(Functor-Kind, Symbols), assertz(kind(Functor, Kind))).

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
