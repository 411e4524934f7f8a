/** <module> Noticing that a saturation diverges

A saturation that diverges builds ever larger terms, which as a rule are also ever deeper. Terms may also be small as
graphs but huge as trees. One walk with a bound on its steps notices both. It is slow, so only a clause that takes more
memory than all before it is walked.

A name carries the inputs that its thread had received when it was made. Often terms grow only because the attacker
sends a name back to its thread, whose next name then carries the first, and so on. That case is reported separately,
because Python can then translate the query again with that input left out of names.
*/
:- module(growth, [declare_limits/2, must_not_grow/1, must_not_nest/1]).

:- use_module(library(lists), [member/2]).
:- use_module(library(terms), [term_size/2]).

:- set_prolog_flag(optimise, true).

%!  watched(?Functor) is nondet.
%   Functor is that of a name which must not come to hold itself.

%!  limit(?Depth, ?Cells) is det.
%   A message may be Depth deep. A clause of at most so many Cells is taken to be within the limits.

:- dynamic watched/1, limit/2.

max_nodes(2_000_000).

%!  declare_limits(+Watched, +Depth) is det.
%
%   Depth is that of the deepest message of the model, and Watched lists the functors for watched/1.

declare_limits(Watched, Deepest) :-
    forall(member(Functor, Watched), assertz(watched(Functor))),
    Depth is 3 * Deepest + 12,
    assertz(limit(Depth, 0)).

%!  must_not_grow(+Facts) is det.
%
%   @throws saturation(unsupported(Why)) if the list Facts is too large as a tree, or holds a message that is too deep.

must_not_grow(Facts) :-
    term_size(Facts, Cells),
    limit(Depth, Largest),
    (   Cells =< Largest
    ->  true
    ;   max_nodes(Nodes),
        Below is Depth + 1,
        walk_all(Facts, Below, Nodes, _),
        Next is Cells + Cells // 8,
        sig_atomic(( retractall(limit(_, _)), assertz(limit(Depth, Next)) ))
    ).

walk_all([], _, Nodes, Nodes).
walk_all([Term|Terms], Depth, Nodes0, Nodes) :-
    (   \+ compound(Term)
    ->  Nodes2 = Nodes0
    ;   Depth =:= 0
    ->  throw(saturation(unsupported("its messages keep growing")))
    ;   Nodes0 =:= 0
    ->  throw(saturation(unsupported("its messages are too large")))
    ;   Nodes1 is Nodes0 - 1,
        Below is Depth - 1,
        compound_name_arguments(Term, _, Arguments),
        walk_all(Arguments, Below, Nodes1, Nodes2)
    ),
    walk_all(Terms, Depth, Nodes2, Nodes).

%!  must_not_nest(+Term) is det.
%
%   @throws saturation(nested(Position)) if a watched name in Term holds itself, in the input that it carries at
%   Position.

must_not_nest(Term) :-
    (   \+ \+ watched(_),
        nested(Term, [], Position)
    ->  throw(saturation(nested(Position)))
    ;   true
    ).

nested(Term, Around, Position) :-
    compound(Term),
    compound_name_arity(Term, Functor, _),
    (   watched(Functor)
    ->  (   memberchk(Functor-Position, Around)
        ;   arg(Own, Term, Input),
            nested(Input, [Functor-Own|Around], Position)
        )
    ;   arg(_, Term, Argument),
        nested(Argument, Around, Position)
    ).
