/** <module> When to give up

Terms are graphs, and storing a clause unfolds them to trees. A saturation that diverges builds ever deeper terms.
One bounded walk notices both.
*/
:- module(growth, [clause_depth/2]).

max_nodes(20_000).

%!  clause_depth(+Clause, -Depth) is det.
%   Depth is that of the deepest message of Clause, as a tree. The inputs in a name count as its arguments.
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
