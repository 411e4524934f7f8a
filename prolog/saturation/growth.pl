/** <module> Noticing that a saturation diverges

A saturation that diverges builds ever deeper terms. Terms may also be small as graphs but huge as trees, and storing a
clause unfolds them to trees. One walk with a bound on its steps notices both.

A name carries the inputs that its thread had received when it was made. Often terms grow only because the attacker
sends a name back to its thread, whose next name then carries the first, and so on. That case is reported separately,
because Python can then translate the query again with that input left out of names.
*/
:- module(growth, [limits/3, must_not_grow/2, must_not_nest/2]).

:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [max_list/2, member/2]).

:- set_prolog_flag(optimise, true).

%!  limits(+Strictness, +Clauses, -Limits) is det.
%
%   Limits are the sizes beyond which a saturation of Clauses is taken to diverge. Strictness is `strict`, or `relaxed`
%   to allow larger terms and names that are nested inside themselves.

limits(Strictness, Clauses, limits(Strictness, MaxDepth)) :-
    maplist(depth(Strictness), Clauses, Depths),
    max_list([0|Depths], Deepest),
    MaxDepth is 3 * Deepest + 12.

max_nodes(strict, 20_000).
max_nodes(relaxed, 200_000).

%!  must_not_grow(+Term, +Limits) is det.
%
%   @throws saturation(unsupported(Why)) if Term is too large as a tree, or holds a message that is too deep.

must_not_grow(Term, limits(Strictness, MaxDepth)) :-
    depth(Strictness, Term, Depth),
    (   Depth > MaxDepth
    ->  throw(saturation(unsupported("its messages keep growing")))
    ;   true
    ).

depth(Strictness, Term, Depth) :-
    max_nodes(Strictness, Nodes),
    (   walk(Term, 0, 0, Depth, Nodes, _)
    ->  true
    ;   throw(saturation(unsupported("its messages are too large")))
    ).

walk(Term, Level, Depth0, Depth, Nodes0, Nodes) :-
    (   compound(Term)
    ->  Nodes0 > 0,
        Nodes1 is Nodes0 - 1,
        (   Term = [Head|Tail]
        ->  walk(Head, Level, Depth0, Depth1, Nodes1, Nodes2),
            walk(Tail, Level, Depth1, Depth, Nodes2, Nodes)
        ;   Below is Level + 1,
            compound_name_arguments(Term, _, Arguments),
            walk_all(Arguments, Below, Depth0, Depth, Nodes1, Nodes)
        )
    ;   Depth is max(Depth0, Level),
        Nodes = Nodes0
    ).

walk_all([], _, Depth, Depth, Nodes, Nodes).
walk_all([Term|Terms], Level, Depth0, Depth, Nodes0, Nodes) :-
    walk(Term, Level, Depth0, Depth1, Nodes0, Nodes1),
    walk_all(Terms, Level, Depth1, Depth, Nodes1, Nodes).

%!  must_not_nest(+Term, +Limits) is det.
%
%   @throws saturation(nested(Position)) if the limits are strict, and some name in Term holds itself, or a copy of
%   itself, in the input that its thread received at Position.

must_not_nest(Term, limits(Strictness, _)) :-
    (   Strictness == strict,
        nested(Term, [], Position)
    ->  throw(saturation(nested(Position)))
    ;   true
    ).

nested(Term, Around, Position) :-
    compound(Term),
    (   Term = name(Alias, Inputs)
    ->  original(Alias, Name),
        (   member(Name-Position, Around)
        ;   compound(Inputs),
            arg(Own, Inputs, Input),
            nested(Input, [Name-Own|Around], Position)
        )
    ;   arg(_, Term, Argument),
        nested(Argument, Around, Position)
    ).

original(Alias, Name) :-
    (   Alias = copy(Inner, _)
    ->  original(Inner, Name)
    ;   Name = Alias
    ).
