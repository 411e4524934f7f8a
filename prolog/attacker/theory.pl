/** <module> The rewrite rules and public symbols, indexed for the attacker

index_theory/0 derives these tables from the loaded program, so that they can be looked up by head symbol.

A recipe has the same functors as a message. Its leaves may also be variables, which stand for knowledge entries or open
choices (see store.pl), and any(Time, N), which is a fresh name of the attacker's own.
*/
:- module(theory,
          [ index_theory/0,
            composed/5,
            anchor/5,
            has_equations/0,
            equation_symbol/1,
            satisfy/1,
            equation_steps/3
          ]).
:- use_module(equality).
:- use_module('../program').
:- use_module('../identity').
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).

%!  composed(?Message, ?Kind, ?Arguments, ?Recipe, ?Recipes) is nondet.
%
%   Message is a public symbol applied to Arguments, and Recipe is the same symbol applied to Recipes. So if Recipes
%   give Arguments, Recipe gives Message. Kind is atom, tuple, constructor or equation.

%!  anchor(?Pattern, ?Handle, ?Left, ?Recipe, ?Needs) is nondet.
%
%   Each solution is a way for the attacker to apply a public rule, whose left side is Left, to a knowledge entry.
%   Pattern is the part of Left that the entry must match, and only public symbols lie above it. Needs has a pair
%   Message-Recipe for each other part of Left, which the attacker must deduce. If it does, and Handle stands for the
%   entry, then Recipe applies the rule.
%
%   For sdec(senc(X,K),K), Pattern is senc(X,K), Needs is [K-R], and Recipe is sdec(Handle,R). A comparison that
%   compared/2 lists (see program.pl) counts as a rule too.

%!  has_equations is semidet.
%
%   Some symbol has rewrite rules that were declared by `equation`.

:- dynamic composed/5, anchor/5, has_equations/0, overlapping/1.

%!  index_theory is det.
%
%   Rebuilds the tables of this module. Call it after load_program/1.

index_theory :-
    retractall(composed(_, _, _, _, _)),
    retractall(anchor(_, _, _, _, _)),
    retractall(has_equations),
    retractall(overlapping(_)),
    assertz(composed(any(T, N), atom, [], any(T, N), [])),
    forall(public_constructor(Fact), assertz(Fact)),
    forall(rule_anchor(Fact), assertz(Fact)),
    forall(( symbol(Functor, Arity, _, _), rules_overlap(Functor, Arity) ), assertz(overlapping(Functor))),
    (   symbol(_, _, equation, _)
    ->  assertz(has_equations)
    ;   true
    ).

rules_overlap(Functor, Arity) :-
    functor(Left, Functor, Arity),
    findall(Left, rule(Left, _), Lefts),
    append(_, [One|Later], Lefts),
    memberchk(One, Later),
    !.

public_constructor(composed(Message, Kind, Arguments, Recipe, Recipes)) :-
    symbol(Functor, Arity, Declared, public),
    Declared \== destructor,
    Declared \== sum,
    (   Arity =:= 0
    ->  Kind = atom
    ;   Kind = Declared
    ),
    length(Arguments, Arity),
    length(Recipes, Arity),
    Message =.. [Functor|Arguments],
    Recipe =.. [Functor|Recipes].

rule_anchor(anchor(Pattern, Handle, Left, Recipe, Needs)) :-
    rule(Left, _),
    Left =.. [Functor|Arguments],
    symbol(Functor, _, _, public),
    arguments_anchor(Arguments, Pattern, Handle, Recipes, Needs),
    Recipe =.. [Functor|Recipes].
% This clause is for the test that composes both sides of a commutation equation and compares them. The sides differ
% only by a renaming, so it is enough to match the entry with a part of the left one.
rule_anchor(anchor(Pattern, Handle, same(Left, Right), same(One, Other), Needs)) :-
    compared(Left, Right),
    composed(Left, _, Arguments, One, Recipes),
    composed(Right, _, OtherArguments, Other, OtherRecipes),
    arguments_anchor(Arguments, Pattern, Handle, Recipes, Own),
    pairs_keys_values(Others, OtherArguments, OtherRecipes),
    append(Own, Others, Needs).

arguments_anchor([Argument|Arguments], Pattern, Handle, [Recipe|Recipes], Needs) :-
    nonvar(Argument),
    term_anchor(Argument, Pattern, Handle, Recipe, Inner),
    pairs_keys_values(Outer, Arguments, Recipes),
    append(Inner, Outer, Needs).
arguments_anchor([Argument|Arguments], Pattern, Handle, [Recipe|Recipes], [Argument-Recipe|Needs]) :-
    arguments_anchor(Arguments, Pattern, Handle, Recipes, Needs).

% Pattern is Term, which is a part of a rule's left side, or a subterm of Term below public symbols (see anchor/5).
% Tuples and public constants are skipped, since a knowledge entry is never one of those.
term_anchor(Term, Term, Handle, Handle, []) :-
    \+ composed(Term, tuple, _, _, _),
    \+ composed(Term, atom, _, _, _).
term_anchor(Term, Pattern, Handle, Recipe, Needs) :-
    composed(Term, _, Arguments, Recipe, Recipes),
    arguments_anchor(Arguments, Pattern, Handle, Recipes, Needs).

%!  equation_symbol(+Term) is semidet.
%
%   The head of Term has rules declared by `equation`. Unlike a destructor, it does not fail where no rule applies.

equation_symbol(Term) :-
    functor(Term, Functor, _),
    symbol(Functor, _, equation, _).

%!  satisfy(+Conditions) is nondet.
%
%   Unifies terms so that all the Conditions of a test hold. A condition is equal(U, V), or reduces(Application, Result)
%   if a rule must rewrite Application to Result, or reduces_in(Tier, Application, Result) if a rule of that tier must.
%
%   There is a solution for each combination of rewrite rules. Overlapping rules give the same result, so a rule is left
%   out if another applies wherever it does.

satisfy([]).
satisfy([Condition|Conditions]) :-
    condition(Condition),
    satisfy(Conditions).

condition(equal(U, V)) :-
    unify(U, V).
condition(reduces_in(Tier, Application, Result)) :-
    functor(Application, Functor, Arity),
    functor(Left, Functor, Arity),
    ranked(Left, Right, Tier),
    unify(Left, Application),
    unify(Right, Result).
condition(reduces(Application, Result)) :-
    functor(Application, Functor, Arity),
    functor(Left, Functor, Arity),
    (   overlapping(Functor)
    ->  findall(Left-Right, ( rule(Left, Right), may_unify(Left, Application) ), Rules),
        most_general_rule(Rules, Application, Left-Right)
    ;   rule(Left, Right)
    ),
    unify(Left-Right, Application-Result).

% Rule is, in turn, each rule of the list that is worth trying on Application. A rule is left out if another one applies
% to every instance of Application that it applies to. Of rules that apply to just the same instances, the first is
% kept.
most_general_rule([First|Rules0], Application, Rule) :-
    exclude(covers(Application, First), Rules0, Rules),
    (   Rules == []
    ->  Rule = First
    ;   \+ ( member(Later, Rules), covers(Application, Later, First) ),
        Rule = First
    ;   most_general_rule(Rules, Application, Rule)
    ).

covers(Application, Wide-_, Narrow-_) :-
    forall(unify(Narrow, Application), subsumes_term(Wide, Application)).

%!  equation_steps(+Recipes, -Flat, -Steps) is det.
%
%   Flat is Recipes with a new variable in place of each application of an equation symbol. Steps lists those as
%   Application-Variable, innermost first, which is the order in which to normalise them.

equation_steps(Recipes, Flat, Steps) :-
    (   has_equations
    ->  flatten_all(Recipes, Flat, [], _, Steps, [])
    ;   Flat = Recipes,
        Steps = []
    ).

flatten_all([], [], Seen, Seen) --> [].
flatten_all([Recipe|Recipes], [Flat|Flats], Seen0, Seen) -->
    flatten(Recipe, Flat, Seen0, Seen1),
    flatten_all(Recipes, Flats, Seen1, Seen).

flatten(Recipe, Flat, Seen0, Seen) -->
    (   { \+ compound(Recipe) }
    ->  { Flat = Recipe, Seen = Seen0 }
    ;   { recall(Seen0, Recipe, Flat) }
    ->  { Seen = Seen0 }
    ;   { Recipe =.. [Functor|Arguments] },
        flatten_all(Arguments, Flats, Seen0, Seen1),
        { Application =.. [Functor|Flats], Seen = [Recipe-Flat|Seen1] },
        (   { equation_symbol(Recipe) }
        ->  [Application-Flat]
        ;   { Flat = Application }
        )
    ).
