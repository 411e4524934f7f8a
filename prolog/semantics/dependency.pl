/** <module> Dependency constraints (paper, section 5)

The dependency since(Block) is the paper's set of the handles output by Block and by all later blocks. A state keeps
the constraints that are not yet sure to be met, as depends(Recipes, Block).
*/
:- module(dependency, [dep/3, constrain/3, constrain_by_dep/2, second_order/2, first_order/2, first_order/3]).
:- use_module(library(lists)).
:- use_module(focusing).
:- use_module(state).
:- use_module('../attacker/store').

:- meta_predicate dep(3, +, -), first_order(2, +, -).
:- det((constrain_by_dep/2, second_order/2, first_order/3)).

%!  dep(:Compare, +Blocks, -Dependency) is det.
%
%   Computes the paper's dep(tr, c), where c is the channel of the newest of Blocks, which comes first, and tr is the
%   rest. call(Compare, Order, C1, C2) orders channels.
%
%   It goes back through the earlier blocks, and passes over those on channels smaller than c. If it comes to a Block on
%   a greater channel, Dependency is since(Block). It is `none` if the walk comes to the start of the trace, or to a
%   block on c. It is also `none` as soon as the walk meets a block, on any channel, that began before the newest
%   block's thread was waiting.

dep(Compare, Blocks, Dependency) :-
    (   Blocks = [Block|Earlier]
    ->  dep_(Earlier, Block, Compare, Dependency)
    ;   Dependency = none
    ).

dep_([], _, _, none).
dep_([Earlier|Blocks], Block, Compare, Dependency) :-
    (   block_started(Earlier, Block)
    ->  Dependency = none
    ;   block_channel(Earlier, EarlierChannel),
        block_channel(Block, Channel),
        call(Compare, Order, EarlierChannel, Channel),
        dep_(Order, Earlier, Blocks, Block, Compare, Dependency)
    ).

dep_(<, _, Blocks, Block, Compare, Dependency) :-
    dep_(Blocks, Block, Compare, Dependency).
dep_(=, _, _, _, _, none).
dep_(>, Earlier, _, _, _, since(Earlier)).

%!  constrain(+Dependency, +State0, -State) is det.
%
%   Adds the constraint that the inputs of the newest block meet Dependency. For since(Block), they must need an output
%   of Block or of a later block. For `none`, nothing is added.

constrain(none, State, State).
constrain(since(Earlier), State0, State) :-
    blocks(State0, [Block|_]),
    block_start(Earlier, Since),
    % Record the dependency in the block too, for `explore`. If the block has one already, that one is kept.
    ignore(block_since(Block, Since)),
    block_start(Block, Start),
    state_trace(State0, Trace),
    events_since(Start, Trace, Events),
    input_recipes(Events, Recipes),
    state_dependencies(State0, Constraints),
    set_dependencies_of_state([depends(Recipes, Earlier)|Constraints], State0, State).

events_since(Start, Trace, Events) :-
    length(Trace, Length),
    Count is Length - Start,
    length(Events, Count),
    append(Events, _, Trace).

% The recipes of the inputs, and those for the channels of the threads that the attacker releases (see nodes/single.pl).
input_recipes([], []).
input_recipes([Event|Events], Recipes) :-
    (   ( Event = in(_, Recipe) ; Event = release(Recipe) )
    ->  Recipes = [Recipe|Rest]
    ;   Recipes = Rest
    ),
    input_recipes(Events, Rest).

%!  constrain_by_dep(+State0, -State) is det.
%
%   Adds the constraint dep(tr, c) of the newest block. This is what the rule of the reduced semantics adds to a step of
%   the compressed one.

constrain_by_dep(State0, State) :-
    blocks(State0, Blocks),
    dep(compare, Blocks, Dependency),
    constrain(Dependency, State0, State).

%!  second_order(+State0, -State) is det.
%
%   Prunes the state unless its dependency constraints have a second-order solution, the paper's Sol². In such a
%   solution, some recipe of the constrained block mentions a handle w of the dependency. Any recipe R can be made to,
%   by taking the first part of the pair (R, w). So a constraint is met exactly if the blocks that it depends on have
%   output anything.

second_order(State0, State) :-
    state_dependencies(State0, Constraints),
    (   forall(member(depends(_, Earlier), Constraints), has_handles(Earlier, State0))
    ->  set_dependencies_of_state([], State0, State)
    ;   prune(State0, State)
    ).

has_handles(Earlier, State) :-
    blocks(State, [Block|_]),
    block_start(Block, Start),
    block_start(Earlier, Since),
    state_trace(State, Trace),
    events_since(Start, Trace, Own),
    events_since(Since, Trace, Events),
    append(Own, Before, Events),
    memberchk(out(_), Before).

%!  first_order(+State0, -State) is det.
%
%   Prunes the state if its dependency constraints can have no first-order solution, the paper's Sol¹. In such a
%   solution, some input of the constrained block cannot be derived without the handles of the dependency.
%
%   An output becomes a knowledge entry only if it could not be derived before. So a constraint is met if a recipe of
%   the block uses an entry from the blocks that it depends on. It may yet be met if a recipe has an open choice that
%   can use such an entry. A later test can bind that choice, so every move must check again.

first_order(State0, State) :-
    first_order(any_choice, State0, State).

any_choice(_, _).

%!  first_order(:Counts, +State0, -State) is det.
%
%   As first_order/2, but only an open choice for which call(Counts, State0, Recipe) holds can meet a constraint.

first_order(Counts, State0, State) :-
    state_dependencies(State0, Constraints0),
    state_store(State0, Store),
    (   unmet(Constraints0, Counts, State0, Store, Constraints)
    ->  set_dependencies_of_state(Constraints, State0, State)
    ;   prune(State0, State)
    ).

% Keeps the constraints that are not met yet but may still be. Fails if one of them can no longer be met.
unmet([], _, _, _, []).
unmet([Constraint|Constraints0], Counts, State, Store, Constraints) :-
    Constraint = depends(Recipes, Earlier),
    block_time(Earlier, Since),
    term_variables(Recipes, Variables),
    (   recent(Store, Since, Variables, entry)
    ->  Constraints = Rest
    ;   recent(Store, Since, Variables, choice(Recipe)),
        call(Counts, State, Recipe)
    ->  Constraints = [Constraint|Rest]
    ),
    unmet(Constraints0, Counts, State, Store, Rest).
