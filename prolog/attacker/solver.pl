/** <module> The constraint solver: deciding a test under the attacker's open choices

A constraint system, called System here, is at(Frame, Store): one frame of a search node, and the store that all its
frames share (see store.pl).

A test whose outcome depends on the open choices splits the node, on backtracking. There is one branch for each most
general way to pass the test, and a last branch that records a negative constraint: that the test fails.

A goal is goal(Conditions, Messages, Recipes). It holds if the Conditions do (see satisfy/1 in theory.pl), and the
attacker can deduce Messages, by Recipes.
*/
:- module(solver, [refresh/2, decide/4, decide/5, same_message/5, rewrite/5, normalize/4, evaluate/4,
                   satisfy_as_chosen/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(deduction).
:- use_module(equality).
:- use_module(store).
:- use_module(sums).
:- use_module(theory).
:- use_module('../exhaustive').
:- use_module('../identity').
:- use_module('../program').

%!  refresh(+System0, -System) is semidet.
%
%   Makes the frame of System0 catch up with the store: it evaluates the recipes that were fixed while solving in other
%   frames.
%
%   Those recipes need apply an equation symbol only where no rule rewrites it, in any frame, because every rewritten
%   result has another recipe over the entries already. So this also adds the negative constraint that no rule rewrites
%   such an application in this frame, and gives up the branch if one must.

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
%   Decides a test, with one solution for each case of the open choices. Outcome is `true` in a case where Conditions
%   hold and the attacker can deduce each Message-Recipe of Deductions. It is `false` in the remaining case. System has
%   the constraints that define the case. A test that does not depend on the open choices leaves no choice point.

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

% Succeeds if the goal holds without binding any open choice, and so holds whatever the attacker has chosen.
certain(goal(Conditions, Messages, Recipes), Frame, Store) :-
    satisfy_as_chosen(Conditions, Frame),
    (   Messages == []
    ->  true
    ;   frame_open(Frame, Store, Open),
        frame_scope(Frame, Scope),
        maplist(known_in(Scope, Open), Messages, Recipes)
    ).

%!  satisfy_as_chosen(+Conditions, +Frame) is nondet.
%
%   Satisfies Conditions by binding their own variables, and no open choice of Frame.

satisfy_as_chosen(Conditions, Frame) :-
    frame_values(Frame, Values),
    (   has_sums
    ->  with_rigid(Values, satisfy(Conditions))
    ;   satisfy(Conditions),
        distinct_variables(Values)
    ).

known_in(Scope, Open, Message, Recipe) :-
    buildable(Message, Recipe, Scope, Open).

% Splits the search on whether Goal holds. The first clause gives each solution of Goal. The second gives the case in
% which Goal fails, and records that as a negative constraint. No constraint is needed if Goal had no solution at all:
% Solvable is a flag that survives backtracking, by which the first clause tells the second that it found one.
split(Goal, Solvable, true, System0, System) :-
    (   has_forms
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

% Solves Goal when messages have several forms. Unification could then bind the value of a choice to a form other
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
%   Gives each most general solution of the goal. It unifies as the conditions demand, and then finds a recipe for every
%   open choice whose value the unification has bound. A solution that violates a negative constraint is dropped.
%
%   A negative constraint has its own frame, whose messages must be in normal form. So, as in refresh/2, no rule may
%   rewrite an equation symbol of the new recipes in that frame, even if its run is no longer in the class.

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

% Lists the Times and Recipes of the open choices Open0. Two choices that now have the same value are merged into one,
% which may use only the entries that both could use.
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
%   Adds the negative constraint that Goal does not hold in Frame. Fails if Goal holds whatever the open choices are.
%   The constraint keeps its own copy of Frame, so it can still be checked after the run that made it has left the
%   class.

add_negative(Goal, Frame, Store0, Store) :-
    store_negatives(Store0, Negatives0),
    negative(Goal, Frame, Store0, Negatives, Negatives0),
    set_negatives_of_store(Negatives, Store0, Store).

% Negatives is Rest with the constraint that Goal fails in Frame, as negative(Watched, Goal, Frame). Nothing is added if
% Goal can never hold, and this fails if Goal always holds.
%
% The constraint need be checked again only when Watched is no longer a list of distinct variables. Watched has the
% recipes that Goal depends on, and also the handles of all entries. A handle is a variable too, so a recipe that gets
% bound to one shows only as a variable that occurs twice in the list.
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

% Checks again each negative constraint whose open choices may have been bound since its last check, and fails if one is
% now violated. Changed has Frame-Watched for each constraint that was checked (see negative/5).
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
%   Compares the messages U and V. Outcome is `true` in each case of the open choices that makes them equal, and `false`
%   in the remaining case.

same_message(U, V, Outcome, System0, System) :-
    (   U == V
    ->  Outcome-System = true-System0
    ;   \+ may_unify(U, V)
    ->  Outcome-System = false-System0
    ;   decide([equal(U, V)], Outcome, System0, System)
    ).

%!  rewrite(+Application, -Result, -Outcome, +System0, -System) is multi.
%
%   Applies the rewrite rules at the top of Application, such as sdec(M,K). Outcome is `true` in each case of the open
%   choices in which a rule gives Result, and `false` in the remaining case. The rules after an `otherwise` are tried
%   only where those before it do not apply.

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
