/** <module> Merging the copies of a role

Copies of a role give clauses that differ only in their names. Each such name is renamed to copy(Name, Copy), with one
Name for all copies, and Copy then becomes a variable, so that all the copies read alike and one of them is kept.

The new name is called an alias. The merging is sound as long as distinct names get distinct aliases, because every
original clause, once renamed, is then an instance of its merged form. A wrong guess at which clauses are copies can
only make the saturation slower, or make it miss a proof.
*/
:- module(copies, [choose_aliases/1, alias/2, merged/2, forget_aliases/0]).

:- use_module(library(apply), [foldl/4, maplist/3, maplist/4]).
:- use_module(library(lists), [append/2, member/2]).
:- use_module(library(pairs), [group_pairs_by_key/2, pairs_keys_values/3, pairs_values/2]).

%!  alias(?Id, ?Alias) is nondet.
%
%   The name with this Id is renamed to Alias.

:- dynamic alias/2.

%!  forget_aliases is det.
%
%   Forgets the aliases of an earlier saturation.

forget_aliases :-
    retractall(alias(_, _)).

%!  choose_aliases(+Clauses) is det.
%   Finds the copies among Clauses, and records an alias for each name in alias/2.
%
%   Each clause is reduced to an item, Shape-Aliases. Shape is a hash of the clause without its names. Aliases has a
%   variable for each name in the clause. All items use the same variable for the same name, and it ends up bound to
%   that name's alias.

choose_aliases(Clauses) :-
    maplist(clause_item, Clauses, Items0, Occurrences0),
    append(Occurrences0, Occurrences),
    shared_by_key(Occurrences, Aliases),
    keysort(Items0, Items),
    items_aliased(Items, 0, _),
    forall(member(Id-Alias, Aliases), assertz(alias(Id, Alias))).

clause_item(Clause, Shape-Aliases, Occurrences) :-
    without_ids(Clause, Hollow, Occurrences, []),
    variant_hash(Hollow, Shape),
    pairs_values(Occurrences, Aliases).

%   Hollow is a copy of Term with a variable in place of the Id of each name. The list pairs each Id with its variable.

without_ids(Term, Hollow) -->
    (   { \+ compound(Term) }
    ->  { Hollow = Term }
    ;   { Term = name(Id, Inputs) }
    ->  { Hollow = name(Hole, HollowInputs) },
        [Id-Hole],
        without_ids(Inputs, HollowInputs)
    ;   { compound_name_arguments(Term, Functor, Arguments) },
        all_without_ids(Arguments, Hollows),
        { compound_name_arguments(Hollow, Functor, Hollows) }
    ).

all_without_ids([], []) --> [].
all_without_ids([Term|Terms], [Hollow|Hollows]) -->
    without_ids(Term, Hollow),
    all_without_ids(Terms, Hollows).

%   Unifies the values of equal keys. Distinct has one pair for each key.

shared_by_key(Pairs, Distinct) :-
    grouped(Pairs, Groups),
    maplist(shared_value, Groups, Distinct).

shared_value(Key-Values, Key-Value) :-
    all_are(Values, Value).

all_are([], _).
all_are([Value|Values], Value) :-
    all_are(Values, Value).

grouped(Pairs, Groups) :-
    keysort(Pairs, Sorted),
    group_pairs_by_key(Sorted, Groups).

%!  items_aliased(+Items, +Number0, -Number) is det.
%   Binds the alias variables of Items, each of which stands for a clause (see choose_aliases/1). Items that share
%   unbound aliases form a component, and components that are equal up to renaming are taken to be copies of one role.
%   Names and copies get their numbers from Number0 on, and Number is the first that is still unused.

items_aliased(Items, Number0, Number) :-
    components(Items, Components),
    maplist(keyed_by_variant, Components, Keyed),
    grouped(Keyed, Groups),
    pairs_values(Groups, Alikes),
    foldl(alikes_aliased, Alikes, Number0, Number).

keyed_by_variant(Component, Key-Component) :-
    variant_sha1(Component, Key).

alikes_aliased([Component|Others], Number0, Number) :-
    (   Others == []
    ->  Template = Component,
        Number1 = Number0
    ;   copy_term(Component, Template),
        term_variables(Template, Names),
        foldl(copy_aliased(Names), [Component|Others], Number0, Number1)
    ),
    most_shared(Template, Shared),
    foldl(numbered, Shared, Number1, Number2),
    items_aliased(Template, Number2, Number).

copy_aliased(Names, Component, Copy, Next) :-
    term_variables(Component, Aliases),
    maplist(copy_alias(Copy), Names, Aliases),
    Next is Copy + 1.

copy_alias(Copy, Name, copy(Name, Copy)).

numbered(Number, Number, Next) :-
    Next is Number + 1.

% Shared lists the unbound aliases that occur in the greatest number of Items. They are typically those of long-term
% keys, which every copy of a role uses. Once they are bound, the copies fall into separate components, and can be
% recognised.
most_shared(Items, Shared) :-
    term_variables(Items, Aliases),
    copy_term(Items-Aliases, Scratch-ScratchAliases),
    holder_counts(Scratch, ScratchAliases, Counts),
    pairs_keys_values(Counted, Counts, Aliases),
    sort(1, @>=, Counted, Sorted),
    group_pairs_by_key(Sorted, [_-Shared|_]).

holder_counts(Items, Aliases, Counts) :-
    maplist(term_variables, Items, Held0),
    foldl(numbered, Aliases, 0, _),
    append(Held0, Held),
    pairs_keys_values(Pairs, Held, Held),
    grouped(Pairs, Groups),
    pairs_values(Groups, Holders),
    maplist(length, Holders, Counts).

% Groups the items into Components: two items are in one component if a chain of shared unbound aliases links them.
% Items with no unbound alias are left out. The components are found by unifying all the aliases of each item, in a copy
% of the items, which does the work of union-find.
components(Items0, Components) :-
    unfinished(Items0, Items),
    maplist(term_variables, Items, Held0),
    copy_term(Held0, Held),
    maplist(all_are, Held, Roots),
    numbervars(Roots, 0, _),
    pairs_keys_values(Pairs, Roots, Items),
    grouped(Pairs, Groups),
    pairs_values(Groups, Components).

unfinished([], []).
unfinished([Item|Items0], Items) :-
    (   ground(Item)
    ->  Items = Rest
    ;   Items = [Item|Rest]
    ),
    unfinished(Items0, Rest).

%!  merged(+Clause0, -Clause) is det.
%
%   Clause is Clause0 with each name replaced by its alias, and with a variable in place of the number of each copy.

merged(Clause0, horn(Hypotheses, Negatives, Conclusion)) :-
    without_ids(Clause0, horn(Hypotheses, Negatives0, Conclusion), Holes, []),
    filled(Holes, Occurrences, []),
    shared_by_key(Occurrences, Copies),
    pairs_values(Copies, Variables),
    maplist(about_these_copies(Variables), Negatives0, Negatives).

% Rewrites a negative so that it speaks only of the clause's own copies, whose variables are Copies. A variable in the
% pattern of a negative is universally quantified. If a copy's variable stayed only there, "X is not my name" would
% become "X is no copy's name", and exclude too much. So Copies is added to the terms that the negative constrains.
about_these_copies(Copies, Negative0, Negative) :-
    (   Negative0 = unlike(Terms, Pattern0)
    ->  copy_term(Copies-Pattern0, Pattern),
        Negative = unlike(Copies-Terms, Pattern)
    ;   Negative = Negative0
    ).

filled([]) --> [].
filled([Id-Hole|Holes]) -->
    (   { alias(Id, Alias) }
    ->  generalised(Alias, Hole)
    ;   { Hole = unmerged(Id) }
    ),
    filled(Holes).

generalised(Alias, General) -->
    (   { Alias = copy(Name, Copy) }
    ->  { General = copy(GeneralName, Variable) },
        [Copy-Variable],
        generalised(Name, GeneralName)
    ;   { General = Alias }
    ).
