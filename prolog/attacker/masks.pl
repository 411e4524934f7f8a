/** <module> What the attacker gains by adding up its knowledge entries

Under exclusive or an entry may be any message, and one that is a sum hides each of its factors under the others. Call a
factor hidden if the attacker can neither compose it nor has chosen it. After each new entry knowledge.pl settles every
frame, so that these hold in all instances of its open choices:

  1. A hidden factor of a sum stays hidden, and stays different from every other hidden factor. near_misses/3 lists the
     equalities on which the search must split for that.
  2. Some entries add up to the hidden factors of each entry.
  3. A hidden factor that some entries add up to is an entry, and is no tuple.

A message is then deducible exactly if some entries add up to its hidden factors, and a rewrite rule need be tried only
on entries that are no sums. docs/internals/sums.md has the argument.
*/
:- module(masks, [near_misses/3, unmasking/3, linear_test/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(deduction).
:- use_module(equality).
:- use_module(span).
:- use_module(store).
:- use_module(sums).
:- use_module(theory).

% Knowledge is knowledge(Rows, Hidden, Basis, Open): the rows of the entries, the same with only their hidden factors,
% the basis of Rows, and the open choices.
knowledge(Frame, Store, knowledge(Rows, Hidden, Basis, Open)) :-
    frame_scope(Frame, Scope),
    frame_open(Frame, Store, Open),
    entry_rows(Scope, Rows),
    basis(Rows, Basis, _),
    arg(1, Scope, Time),
    maplist(hidden_part(span(Time, Basis), Open), Rows, Hidden).

hidden_part(Span, Open, row(Factors, Handles), row(Hidden, Recipes)) :-
    hidden_factors(Factors, Hidden, Composed, Span, Open-buildable),
    append(Handles, Composed, Unordered),
    sort(Unordered, Recipes).

%!  near_misses(+Frame, +Store, -Pairs) is det.
%
%   Pairs has U-V for each two subterms of Frame that differ, but whose equality in some instance could cancel a hidden
%   factor of a sum, or let the attacker compose one.

near_misses(Frame, Store, Pairs) :-
    knowledge(Frame, Store, knowledge(Rows, Hidden, Basis, Open)),
    row_factors(Hidden, Rivals),
    foldl(masked, Rows, Hidden, Lists, []),
    append(Lists, Masked),
    frame_scope(Frame, scope(Time, _, _)),
    foldl(misses(Rivals, span(Time, Basis), Open), Masked, Unordered, []),
    sort(Unordered, Pairs).

masked(row(Factors, _), row(Hidden, _)) -->
    (   { Factors = [_, _|_] }
    ->  [Hidden]
    ;   []
    ).

% Lists the near misses of the hidden Factor: with each of Rivals, and those that could make its arguments deducible.
misses(Rivals, Span, Open, Factor) -->
    foldl(miss(Factor), Rivals),
    (   { composed(Factor, _, Arguments, _, _) }
    ->  foldl(argument_misses(Rivals, Span, Open), Arguments)
    ;   []
    ).

argument_misses(Rivals, Span, Open, Argument) -->
    { factors(Argument, Factors),
      hidden_factors(Factors, Hidden, _, Span, Open-buildable),
      arg(2, Span, Basis)
    },
    (   { spanned(Hidden, Basis, _) }
    ->  []
    ;   foldl(sibling_misses(Hidden), Hidden),
        foldl(misses(Rivals, Span, Open), Hidden)
    ).

sibling_misses(Factors, Factor) -->
    foldl(miss(Factor), Factors).

miss(U, V) -->
    (   { U == V ; clash(U, V) }
    ->  []
    ;   { msort([U, V], [First, Second]) },
        [First-Second]
    ).

%!  unmasking(+Frame, +Store, -Step) is semidet.
%
%   Step is the next thing to learn so that the second and third conditions hold in Frame. It is entry(Recipe) for a new
%   entry, or tuple(Size, Recipe) for a tuple to take apart. Fails if both conditions hold.

unmasking(Frame, Store, Step) :-
    knowledge(Frame, Store, knowledge(Rows, Hidden, Basis, _)),
    (   member(row(Factors, Recipes), Hidden),
        \+ spanned(Factors, Basis, _)
    ->  sum_of(Recipes, Recipe),
        Step = entry(Recipe)
    ;   row_factors(Hidden, Factors),
        member(Factor, Factors),
        spanned([Factor], Basis, Recipes),
        sum_of(Recipes, Recipe),
        (   composed(Factor, tuple, Parts, _, _)
        ->  length(Parts, Size),
            Step = tuple(Size, Recipe)
        ;   \+ ( member(row([Own], _), Rows), Own == Factor ),
            Step = entry(Recipe)
        )
    ->  true
    ).

%!  linear_test(+Frame, +Store, -Fact) is nondet.
%
%   Fact is, in turn, each test (see facts.pl) that some entries and composed messages add up to zero in Frame. Every
%   other such test follows from these.

linear_test(Frame, Store, identity(Recipe, zero)) :-
    knowledge(Frame, Store, knowledge(_, Hidden, _, _)),
    basis(Hidden, _, Zeros),
    member(Recipes, Zeros),
    sum_of(Recipes, Recipe).
