/** <module> Deciding a test under the attacker's open choices

A place is at(Frame, Store): one frame of a node, and the store of them all. An undecided test splits the node, on
backtracking, into one branch for each way to pass it and one that records its negative.
*/
:- module(solver, [refresh/2, decide/4, decide/5, same_message/5, rewrite/5, normalize/4, evaluate/4]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(deduction).
:- use_module(equality).
:- use_module(store).
:- use_module(theory).
:- use_module('../exhaustive').
:- use_module('../identity').
:- use_module('../program').

%!  refresh(+System0, -System) is semidet.
%
%   The frame catches up. A choice applies an equation symbol only where that reduces in no frame, since knowledge
%   has a recipe for every other case. So this records that, and gives up the branch if it is false.

refresh(at(Frame0, Store0), System) :-
    catch_up(Store0, Frame0, Frame),
    (   has_equations,
        \+ same_term(Frame, Frame0)
    ->  frame_recipes(Frame0, Bound),
        (   irreducible(Frame-Bound, Store0, Store)
        ->  System = at(Frame, Store)
        ;   no_instance
        )
    ;   System = at(Frame, Store0)
    ).

% No equation symbol in Recipes reduces in Frame.
irreducible(Frame-Recipes, Store0, Store) :-
    equation_steps(Recipes, _, RecipeSteps),
    recipe_value(Frame, RecipeSteps, Steps),
    foldl(stays(Frame), Steps, Store0, Store).

stays(Frame, Application-Application, Store0, Store) :-
    (   store_negatives(Store0, Negatives),
        member(negative(_, goal([reduces(Denied, _)], [], _), _), Negatives),
        Denied == Application
    ->  Store = Store0
    ;   deny(goal([reduces(Application, _)], [], []), Frame, Store0, Store)
    ).

%!  decide(+Conditions, -Outcome, +System0, -System) is multi.
%!  decide(+Conditions, +Deductions, -Outcome, +System0, -System) is multi.
%
%   Outcome is `true` where Conditions hold and the attacker can deduce each Message-Recipe of Deductions, and `false`
%   elsewhere. A test that does not depend on the open choices leaves no choice point.

decide(Conditions, Outcome, System0, System) :-
    refresh(System0, System1),
    decide_goal(goal(Conditions, [], []), Outcome, System1, System).

decide(Conditions, Deductions, Outcome, System0, System) :-
    refresh(System0, System1),
    pairs_keys_values(Deductions, Messages, Recipes),
    decide_goal(goal(Conditions, Messages, Recipes), Outcome, System1, System).

decide_goal(Goal, Outcome, System0, System) :-
    System0 = at(Frame, Store),
    arg(1, Goal, Conditions),
    (   \+ satisfy(Conditions)
    ->  Outcome = false,
        System = System0
    ;   certain(Goal, Frame, Store)
    ->  Outcome = true,
        System = System0
    ;   split(Goal, solvable(false), Outcome, System0, System)
    ).

% The goal holds without binding a choice, and so in every instance.
certain(goal(Conditions, Messages, Recipes), Frame, Store) :-
    frame_values(Frame, Values),
    satisfy(Conditions),
    distinct_variables(Values),
    (   Messages == []
    ->  true
    ;   frame_open(Frame, Store, Open),
        frame_scope(Frame, Scope),
        maplist(known_in(Scope, Open), Messages, Recipes)
    ).

known_in(Scope, Open, Message, Recipe) :-
    buildable(Message, Recipe, Scope, Open).

% A goal without a solution needs no negative. The flag survives backtracking out of the first clause.
split(Goal, Solvable, true, System0, System) :-
    (   has_commutations
    ->  solve_apart(Goal, System0, System)
    ;   solve(Goal, System0, System1),
        new_branch,
        refresh(System1, System)
    ),
    nb_setarg(1, Solvable, true).
split(Goal, Solvable, false, at(Frame, Store0), at(Frame, Store)) :-
    (   arg(1, Solvable, true)
    ->  deny(Goal, Frame, Store0, Store)
    ;   Store = Store0
    ).

% Frames share values, and each takes a value to be its recipe's, in that very form. So only recipes are solved for.
solve_apart(goal(Conditions, Messages, Recipes), at(Frame, Store0), System) :-
    frame_apart(Frame, Conditions-Messages, Copy, OwnConditions-OwnMessages),
    solve(goal(OwnConditions, OwnMessages, Recipes), at(Copy, Store0), at(_, Store1)),
    new_branch,
    refresh(at(Frame, Store1), System),
    System = at(Solved, Store),
    once(certain(goal(Conditions, [], []), Solved, Store)).

%!  solve(+Goal, +System0, -System) is nondet.
%
%   Unifies, explains every choice that this binds, and drops the solution if it makes a denied goal certain. Goals are
%   read on normal forms, so the rule of refresh/2 also holds in their frames, which may have left the class.

solve(goal(Conditions, Messages, Recipes), at(Frame, Store0), at(Frame, Store)) :-
    frame_scope(Frame, Scope),
    frame_open(Frame, Store0, Open0),
    satisfy(Conditions),
    deduce_all(Messages, Recipes, Scope, Open0, Open1),
    explain(Open1, Scope, Open2),
    merge(Open2, Times, OpenRecipes),
    open_choices(Times, OpenRecipes, Store0, Store1),
    store_negatives(Store0, Negatives0),
    review(Negatives0, Store1, Negatives, Changed),
    set_negatives_of_store(Negatives, Store1, Store2),
    (   has_equations
    ->  foldl(irreducible, Changed, Store2, Store)
    ;   Store = Store2
    ).

explain(Open0, Scope, Open) :-
    (   bound_choice(Open0, choice(Time, Recipe, Value), Open1)
    ->  scope_at(Time, Scope, Then),
        deduce(Value, Recipe, Then, Open1, Open2),
        explain(Open2, Scope, Open)
    ;   Open = Open0
    ).

bound_choice([Choice|Open0], Bound, Open) :-
    (   arg(3, Choice, Value),
        nonvar(Value)
    ->  Bound = Choice,
        Open = Open0
    ;   Open = [Choice|Open1],
        bound_choice(Open0, Bound, Open1)
    ).

% Two choices with one value are one choice, made at the earlier time.
merge(Open0, Times, Recipes) :-
    columns(Open0, Times0, Recipes0, Values),
    (   distinct_variables(Values)
    ->  Times = Times0,
        Recipes = Recipes0
    ;   merge_equal(Open0, Open),
        columns(Open, Times, Recipes, _)
    ).

columns([], [], [], []).
columns([choice(Time, Recipe, Value)|Open], [Time|Times], [Recipe|Recipes], [Value|Values]) :-
    columns(Open, Times, Recipes, Values).

merge_equal([], []).
merge_equal([Choice|Open0], Open) :-
    (   absorb(Open0, Choice, Open1)
    ->  merge_equal(Open1, Open)
    ;   Open = [Choice|Open1],
        merge_equal(Open0, Open1)
    ).

absorb([Other|Open0], Choice, [Merged|Open]) :-
    Other = choice(OtherTime, OtherRecipe, OtherValue),
    Choice = choice(Time, Recipe, Value),
    (   OtherValue == Value
    ->  OtherRecipe = Recipe,
        Earlier is min(Time, OtherTime),
        Merged = choice(Earlier, Recipe, Value),
        Open = Open0
    ;   Merged = Other,
        absorb(Open0, Choice, Open)
    ).

%!  deny(+Goal, +Frame, +Store0, -Store) is semidet.
%
%   Records that Goal does not hold. The negative keeps its own frame, so it stays exact after the run that raised it
%   has left the class.

deny(Goal, Frame, Store0, Store) :-
    store_negatives(Store0, Negatives0),
    negative(Goal, Frame, Store0, Negatives, Negatives0),
    set_negatives_of_store(Negatives, Store0, Store).

% Watched holds the recipes whose binding could make Goal certain, and the handles, since a recipe that is bound to one
% stays a variable. A goal that can never hold is forgotten.
negative(Goal, Frame, Store, Negatives, Rest) :-
    Goal = goal(Conditions, Messages, _),
    frame_recipes(Frame, Recipes),
    (   \+ satisfy(Conditions)
    ->  Negatives = Rest
    ;   \+ certain(Goal, Frame, Store),
        (   Messages == []
        ->  term_variables(Conditions, Variables),
            frame_values(Frame, Values),
            copy_term(Values-Variables, Recipes-Relevant)
        ;   Relevant = Recipes
        ),
        frame_handles(Frame, Handles),
        append(Relevant, Handles, Watched),
        Negatives = [negative(Watched, Goal, Frame)|Rest]
    ).

% Changed has Frame-Recipes for each negative whose recipes have been bound.
review([], _, [], []).
review([Negative|Negatives0], Store, Negatives, Changed) :-
    Negative = negative(Watched, Goal, Frame0),
    (   distinct_variables(Watched)
    ->  Negatives = [Negative|Rest],
        Changed = Others
    ;   catch_up(Store, Frame0, Frame),
        negative(Goal, Frame, Store, Negatives, Rest),
        Changed = [Frame-Watched|Others]
    ),
    review(Negatives0, Store, Rest, Others).

%!  same_message(+U, +V, -Outcome, +System0, -System) is multi.

same_message(U, V, Outcome, System0, System) :-
    (   U == V
    ->  Outcome-System = true-System0
    ;   \+ may_unify(U, V)
    ->  Outcome-System = false-System0
    ;   decide([equal(U, V)], Outcome, System0, System)
    ).

%!  rewrite(+Application, -Result, -Outcome, +System0, -System) is multi.
%
%   Outcome is `true` where a rule applies. Rules in order are tried tier by tier.

rewrite(Application, Result, Outcome, System0, System) :-
    functor(Application, Functor, Arity),
    functor(Left, Functor, Arity),
    (   \+ ranked(Left, _, _)
    ->  decide([reduces(Application, Result)], Outcome, System0, System)
    ;   rewrite(0, Left, Application, Result, Outcome, System0, System)
    ).

rewrite(Tier, Left, Application, Result, Outcome, System0, System) :-
    (   \+ ranked(Left, _, Tier)
    ->  Outcome-System = false-System0
    ;   decide([reduces_in(Tier, Application, Reduced)], Applies, System0, System1),
        (   Applies == true
        ->  Result-Outcome-System = Reduced-true-System1
        ;   Next is Tier + 1,
            rewrite(Next, Left, Application, Result, Outcome, System1, System)
        )
    ).

%!  normalize(+Application, -Result, +System0, -System) is multi.
%
%   Applies an equation symbol to messages in normal form.

normalize(Application, Result, System0, System) :-
    decide([reduces(Application, Reduced)], Outcome, System0, System),
    (   Outcome == true
    ->  Result = Reduced
    ;   Result = Application
    ).

%!  evaluate(+Recipes, -Messages, +System0, -System) is multi.
%
%   The messages, in normal form, that recipes without destructors give in this frame.

evaluate(Recipes, Messages, System0, System) :-
    refresh(System0, System1),
    arg(1, System1, Frame),
    equation_steps(Recipes, Flat, RecipeSteps),
    recipe_value(Frame, Flat-RecipeSteps, Messages-Steps),
    normalize_all(Steps, System1, System).

normalize_all([], System, System).
normalize_all([Application-Result|Steps], System0, System) :-
    normalize(Application, Result, System0, System1),
    normalize_all(Steps, System1, System).
