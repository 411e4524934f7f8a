/** <module> A nearly canonical order for terms that share variables

Fingerprints need to number variables in a way that does not depend on the order in which the terms were given. This
does one round of colour refinement, as in graph labelling. Each variable is coloured by the positions where it occurs,
and each term by its shape and the colours of its variables. Terms of equal colour are then ordered by the variables
that earlier terms have numbered.

A tie or a collision of hashes only makes the order depend on the input, so that two equivalent nodes are not recognised
as such.
*/
:- module(labelling, [labelled/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(symmetry, [shape/3]).

%!  labelled(+Items, -Ordered) is det.
%
%   Ordered is Items in an order that depends as little as possible on the order given, or on the names of variables. An
%   item is item(Rank, Term, Value): items of lower Rank come first, Term decides among the rest, and Value is only
%   carried along. The variables of the Terms are then numbered in that order, as by numbervars/3.

labelled(Items, Ordered) :-
    maplist(item_hash, Items, Hashes, Held0),
    copy_term(Held0, Held),
    foldl(occurrences, Hashes, Held, Occurrences, []),
    keysort(Occurrences, ByVariable),
    group_pairs_by_key(ByVariable, Variables),
    maplist(coloured, Variables),
    maplist(keyed, Hashes, Held, Items, Keyed),
    keysort(Keyed, Sorted),
    group_pairs_by_key(Sorted, Alikes),
    numbered(Alikes, 0, Ordered).

% Hash is a hash of the item that ignores the names of its variables. variant_hash/2 would do the same, but it walks a
% shared subterm each time that it occurs, and no time limit can interrupt it.
item_hash(item(Rank, Term, _), Hash, Variables) :-
    shape(0, Term, Shape),
    term_hash(Rank-Shape, Hash),
    term_variables(Term, Variables).

occurrences(Hash, Variables) -->
    positions(Variables, Hash, 0).

positions([], _, _) -->
    [].
positions([Variable|Variables], Hash, Position) -->
    [Variable-(Hash-Position)],
    { Next is Position + 1 },
    positions(Variables, Hash, Next).

coloured(Variable-Positions) :-
    msort(Positions, Sorted),
    term_hash(Sorted, Variable).

keyed(Hash, Colours, Item, key(Rank, Hash, Colours)-Item) :-
    arg(1, Item, Rank).

numbered([], _, []).
numbered([_-Alike|Alikes], Count0, Ordered) :-
    (   Alike = [_]
    ->  Items = Alike
    ;   map_list_to_pairs(item_shape(Count0), Alike, Shaped),
        keysort(Shaped, Sorted),
        pairs_values(Sorted, Items)
    ),
    foldl(number_item, Items, Count0, Count),
    append(Items, Rest, Ordered),
    numbered(Alikes, Count, Rest).

item_shape(Count, item(_, Term, _), Shape) :-
    shape(Count, Term, Shape).

number_item(item(_, Term, _), Count0, Count) :-
    numbervars(Term, Count0, Count).
