/** <module> Linear algebra over the knowledge entries, for exclusive or

A row is row(Factors, Recipes): the Recipes add up to the sum of Factors, which is an ordered set (see sums.pl). A basis
lists rows in echelon form: the first factor of a row, its pivot, occurs in no later one. Rows hold normal forms, so a
basis is of no use once a variable has been bound.
*/
:- module(span, [entry_rows/2, basis/3, scope_basis/2, spanned/3, row_factors/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(ordsets)).
:- use_module(sums).

%!  entry_rows(+Scope, -Rows) is det.
%
%   Rows has a row for each entry of Scope (see deduction.pl), oldest first.

entry_rows(scope(_, Handles, Entries), Rows) :-
    foldl(entry_row, Handles, Entries, [], Rows).

entry_row(Handle, Entry, Rows, [row(Factors, [Handle])|Rows]) :-
    factors(Entry, Factors).

%!  row_factors(+Rows, -Factors) is det.
%
%   Factors is the ordered set of the factors of all Rows.

row_factors(Rows, Factors) :-
    maplist(arg(1), Rows, Sets),
    ord_union(Sets, Factors).

%!  basis(+Rows, -Basis, -Zeros) is det.
%
%   Basis spans what Rows do. Each row that the earlier ones span gives a member of Zeros: a list of recipes that add up
%   to zero. Every other such list is a combination of those.

basis(Rows, Basis, Zeros) :-
    foldl(add_row, Rows, []-Zeros, Basis-[]).

add_row(Row0, Basis0-Zeros0, Basis-Zeros) :-
    foldl(eliminate, Basis0, Row0, Row),
    (   Row = row([], Recipes)
    ->  Basis = Basis0,
        Zeros0 = [Recipes|Zeros]
    ;   append(Basis0, [Row], Basis),
        Zeros0 = Zeros
    ).

eliminate(row([Pivot|Factors], Recipes), Row0, Row) :-
    Row0 = row(Factors0, Recipes0),
    (   ord_memberchk(Pivot, Factors0)
    ->  ord_symdiff(Factors0, [Pivot|Factors], Left),
        ord_symdiff(Recipes0, Recipes, Used),
        Row = row(Left, Used)
    ;   Row = Row0
    ).

%!  scope_basis(+Scope, -Basis) is det.
%
%   Basis spans the entries of Scope. It prefers the oldest, so that a recipe seems to depend on no later output than it
%   needs.

scope_basis(Scope, Basis) :-
    entry_rows(Scope, Rows),
    basis(Rows, Basis, _).

%!  spanned(+Factors, +Basis, -Recipes) is semidet.
%
%   Recipes, from the rows of Basis, add up to the sum of Factors.

spanned(Factors, Basis, Recipes) :-
    foldl(eliminate, Basis, row(Factors, []), row([], Recipes)).
