/** <module> The constraint solver: deciding a test under the attacker's open choices

A constraint system, called System here, is at(Frame, Store): one frame of a search node, and the store that all its
frames share (see store.pl).

A test whose outcome depends on the open choices splits the node, on backtracking. There is one branch for each most
general way to pass the test, and a last branch that records a negative constraint: that the test fails.

A goal is goal(Conditions, Messages, Recipes). It holds if the Conditions do (see satisfy/1 in theory.pl), and the
attacker can deduce Messages, by Recipes.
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
%   Makes the frame catch up with the store. The recipe of a choice applies an equation symbol only where no rule
%   rewrites it, in any frame, because every rewritten result has a recipe over the entries already. This adds that
%   condition as a negative constraint, and gives up the branch if it cannot hold.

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

% Adds the negative constraints that no rule rewrites an equation symbol of Recipes in Frame.
irreducible(Frame-Recipes, Store0, Store) :-
    equation_steps(Recipes, _, RecipeSteps),
    recipe_value(Frame, RecipeSteps, Steps),
    foldl(not_rewritten(Frame), Steps, Store0, Store).

not_rewritten(Frame, Application-Application, Store0, Store) :-
    (   store_negatives(Store0, Negatives),
        member(negative(_, goal([reduces(Forbidden, _)], [], _), _), Negatives),
        Forbidden == Application
    ->  Store = Store0
    ;   add_negative(goal([reduces(Application, _)], [], []), Frame, Store0, Store)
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

% The first clause gives each solution of Goal, and the second the case that Goal fails. If Goal had no solution, it
% needs no negative constraint. Solvable is a flag that survives backtracking, and tells the second clause so.
split(Goal, Solvable, true, System0, System) :-
    (   has_commutations
    ->  solve_in_copy(Goal, System0, System)
    ;   solve(Goal, System0, System1),
        new_branch,
        refresh(System1, System)
    ),
    nb_setarg(1, Solvable, true).
split(Goal, Solvable, false, at(Frame, Store0), at(Frame, Store)) :-
    (   arg(1, Solvable, true)
    ->  add_negative(Goal, Frame, Store0, Store)
    ;   Store = Store0
    ).

% Solves Goal when there are commutation equations. Unification could then bind the value of a choice to a form other
% than the one that its recipe gives, and other frames that share that variable rely on the exact form. So the goal is
% solved in a copy of the frame, which binds only the recipes, and the frame itself then catches up.
solve_in_copy(goal(Conditions, Messages, Recipes), at(Frame, Store0), System) :-
    frame_apart(Frame, Conditions-Messages, Copy, OwnConditions-OwnMessages),
    solve(goal(OwnConditions, OwnMessages, Recipes), at(Copy, Store0), at(_, Store1)),
    new_branch,
    refresh(at(Frame, Store1), System),
    System = at(Solved, Store),
    once(certain(goal(Conditions, [], []), Solved, Store)).

%!  solve(+Goal, +System0, -System) is nondet.
%
%   Each most general solution of Goal. It unifies, finds a recipe for every choice whose value that has bound, and
%   drops the solution if it violates a negative constraint. Negative constraints are about normal forms, so the
%   condition of refresh/2 is added for their frames too, even those that have left the class.

solve(goal(Conditions, Messages, Recipes), at(Frame, Store0), at(Frame, Store)) :-
    frame_scope(Frame, Scope),
    frame_open(Frame, Store0, Open0),
    satisfy(Conditions),
    deduce_all(Messages, Recipes, Scope, Open0, Open1),
    deduce_bound_choices(Open1, Scope, Open2),
    merge(Open2, Times, OpenRecipes),
    open_choices(Times, OpenRecipes, Store0, Store1),
    store_negatives(Store0, Negatives0),
    recheck_negatives(Negatives0, Store1, Negatives, Changed),
    set_negatives_of_store(Negatives, Store1, Store2),
    (   has_equations
    ->  foldl(irreducible, Changed, Store2, Store)
    ;   Store = Store2
    ).

% Finds a recipe for each choice whose value is no longer a variable, from the entries that existed when the choice was
% made. That may open new choices, and bind others.
deduce_bound_choices(Open0, Scope, Open) :-
    (   bound_choice(Open0, choice(Time, Recipe, Value), Open1)
    ->  scope_at(Time, Scope, Then),
        deduce(Value, Recipe, Then, Open1, Open2),
        deduce_bound_choices(Open2, Scope, Open)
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

% Two choices that now have the same value become one choice, with the earlier of their times.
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

%!  add_negative(+Goal, +Frame, +Store0, -Store) is semidet.
%
%   Adds the negative constraint that Goal does not hold. Fails if Goal is certain. The constraint keeps its own frame,
%   so it stays exact after the run that made it has left the class.

add_negative(Goal, Frame, Store0, Store) :-
    store_negatives(Store0, Negatives0),
    negative(Goal, Frame, Store0, Negatives, Negatives0),
    set_negatives_of_store(Negatives, Store0, Store).

% Makes the negative constraint for Goal, or none if Goal can never hold. It need be checked again only when a variable
% of Watched is bound. Those are the recipes that Goal depends on, and the handles: a recipe that is bound to a handle
% is still a variable, and shows only as a repeated one in the list.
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

% Checks again each negative constraint whose watched variables have been bound, and fails if one is violated. Changed
% has Frame-Recipes for each that was checked.
recheck_negatives([], _, [], []).
recheck_negatives([Negative|Negatives0], Store, Negatives, Changed) :-
    Negative = negative(Watched, Goal, Frame0),
    (   distinct_variables(Watched)
    ->  Negatives = [Negative|Rest],
        Changed = Others
    ;   catch_up(Store, Frame0, Frame),
        negative(Goal, Frame, Store, Negatives, Rest),
        Changed = [Frame-Watched|Others]
    ),
    recheck_negatives(Negatives0, Store, Rest, Others).

%!  same_message(+U, +V, -Outcome, +System0, -System) is multi.
%
%   Outcome is `true` where U and V are equal, and `false` elsewhere.

same_message(U, V, Outcome, System0, System) :-
    (   U == V
    ->  Outcome-System = true-System0
    ;   \+ may_unify(U, V)
    ->  Outcome-System = false-System0
    ;   decide([equal(U, V)], Outcome, System0, System)
    ).

%!  rewrite(+Application, -Result, -Outcome, +System0, -System) is multi.
%
%   Outcome is `true` where a rule rewrites Application to Result, and `false` elsewhere. The rules after an `otherwise`
%   are tried only where those before it do not apply.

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
%   Result is the normal form of Application, which applies an equation symbol to messages in normal form.

normalize(Application, Result, System0, System) :-
    decide([reduces(Application, Reduced)], Outcome, System0, System),
    (   Outcome == true
    ->  Result = Reduced
    ;   Result = Application
    ).

%!  evaluate(+Recipes, -Messages, +System0, -System) is multi.
%
%   Messages are the normal forms that Recipes give in this frame. The recipes must have no destructor.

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
