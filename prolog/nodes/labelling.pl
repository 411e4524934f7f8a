/** <module> An order for terms that share variables, which seldom depends on the order that they came in

Each variable is coloured by the places where it occurs, and each term by its variables' colours. Terms of one colour
are then told apart by the variables that earlier ones have numbered.
*/
:- module(labelling, [labelled/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(symmetry, [shape/3]).

%!  labelled(+Items, -Ordered) is det.
%
%   An item is item(Rank, Term, Value). Ordered is by Rank first. Numbers the variables of the Terms, in that order.

labelled(Items, Ordered) :-
    maplist(outline, Items, Looks, Held0),
    copy_term(Held0, Held),
    foldl(occurrences, Looks, Held, Occurrences, []),
    keysort(Occurrences, ByVariable),
    group_pairs_by_key(ByVariable, Variables),
    maplist(coloured, Variables),
    maplist(keyed, Looks, Held, Items, Keyed),
    keysort(Keyed, Sorted),
    group_pairs_by_key(Sorted, Alikes),
    numbered(Alikes, 0, Ordered).

% Not variant_hash/2: it walks a shared subterm each time that it occurs, and no time limit can interrupt it.
outline(item(Rank, Term, _), Look, Variables) :-
    shape(0, Term, Shape),
    term_hash(Rank-Shape, Look),
    term_variables(Term, Variables).

occurrences(Look, Variables) -->
    places(Variables, Look, 0).

places([], _, _) -->
    [].
places([Variable|Variables], Look, Place) -->
    [Variable-(Look-Place)],
    { Next is Place + 1 },
    places(Variables, Look, Next).

coloured(Variable-Places) :-
    msort(Places, Sorted),
    term_hash(Sorted, Variable).

keyed(Look, Colours, Item, key(Rank, Look, Colours)-Item) :-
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
