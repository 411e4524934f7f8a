/** <module> When to give up

Terms are graphs, and storing a clause unfolds them to trees. A saturation that diverges builds ever deeper terms.
One bounded walk notices both. Often the growth is only in the inputs that names carry, and that can be cured.
*/
:- module(growth, [clause_depth/2, depth_limit/2, self_nested/2]).

:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [max_list/2, member/2]).

:- set_prolog_flag(optimise, true).

max_nodes(20_000).

%!  depth_limit(+Clauses, -MaxDepth) is det.
%   The depth beyond which a saturation of Clauses is taken to diverge.

depth_limit(Clauses, MaxDepth) :-
    maplist(clause_depth, Clauses, Depths),
    max_list([0|Depths], Deepest),
    MaxDepth is 3 * Deepest + 12.

%!  clause_depth(+Clause, -Depth) is det.
%   Depth is that of the deepest message of Clause, as a tree.
%   Throws saturation(unsupported(Why)) if Clause is too large as a tree.

clause_depth(Clause, Depth) :-
    max_nodes(Nodes),
    (   walk(Clause, 0, 0, Depth, Nodes, _)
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

%!  self_nested(+Term, -Position) is semidet.
%   Some name in Term holds itself, or a copy of itself, in the input that its thread received at Position.

self_nested(Term, Position) :-
    once(nested(Term, [], Position)).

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
