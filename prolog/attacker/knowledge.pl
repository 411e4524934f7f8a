/** <module> Learning outputs, in all frames at once

A class is a list of view(Frame, Stack, Owner) whose frames are statically equivalent in every instance of the open
choices. Stack holds messages still to be learnt, and Owner is the caller's. A test that frames disagree on cuts the
class in two; each part comes back on backtracking. If the first Owner is lead(_, _), only its part does.

Every entry has a message in each frame. None is a tuple, and none was known when it was made, so a recipe that holds an
entry really depends on it.
*/
:- module(knowledge, [learn/5, learn_from_nothing/4]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(deduction).
:- use_module(facts).
:- use_module(gaps).
:- use_module(solver).
:- use_module(store).
:- use_module(theory).
:- use_module('../exhaustive').
:- use_module('../identity').

%!  learn(+Recipe, +Class0, -Class, +Store0, -Store) is multi.
%
%   The attacker has the message on top of each stack, by Recipe. Pops it, and saturates the knowledge.

learn(Recipe, Class0, Class, Store0, Store) :-
    refresh_all(Class0, Class1, Store0, Store1),
    (   tuple_size(Class1, Size),
        \+ ( member(View, Class1), \+ has_tuple(Size, View) ),
        \+ nests_tuple(Class1)
    ->  take_apart(Size, Recipe, Class1, Class, Store1, Store)
    ;   known_somewhere(Class1, Store1, Known)
    ->  cut(equals(Known), Outcome, Class1, Class2, Store1, Store2),
        (   Outcome == true
        ->  Class = Class2,
            Store = Store2
        ;   learn(Recipe, Class2, Class, Store2, Store)
        )
    ;   tuple_size(Class1, Size)
    ->  partition(has_tuple(Size), Class1, Tuples, Others),
        part(Tuples, Others, Outcome, Class2),
        (   Outcome == true
        ->  take_apart(Size, Recipe, Class2, Class, Store1, Store)
        ;   learn(Recipe, Class2, Class, Store1, Store)
        )
    ;   new_entry(Recipe, Class1, Class, Store1, Store)
    ).

refresh_all([], [], Store, Store).
refresh_all([view(Frame0, Stack, Owner)|Class0], [view(Frame, Stack, Owner)|Class], Store0, Store) :-
    refresh(at(Frame0, Store0), at(Frame, Store1)),
    refresh_all(Class0, Class, Store1, Store).

tuple_size(Class, Size) :-
    member(view(_, [Message|_], _), Class),
    nonvar(Message),
    composed(Message, tuple, Parts, _, _),
    !,
    length(Parts, Size).

has_tuple(Size, view(_, [Message|_], _)) :-
    nonvar(Message),
    composed(Message, tuple, Parts, _, _),
    length(Parts, Size).

% Nested tuples may share parts. Asking first whether they are known keeps taking them apart linear.
nests_tuple([view(_, [Message|_], _)|_]) :-
    arg(_, Message, Part),
    nonvar(Part),
    composed(Part, tuple, _, _, _).

known_somewhere(Class, Store, Recipe) :-
    member(view(Frame, [Message|_], _), Class),
    frame_open(Frame, Store, Open),
    frame_scope(Frame, Scope),
    buildable(Message, Recipe, Scope, Open),
    \+ may_reduce(Recipe, Class, Store).

% An equation symbol that stays in one frame may give something new in another, which then needs an entry.
may_reduce(Recipe, Class, Store) :-
    equation_steps([Recipe], _, RecipeSteps),
    RecipeSteps \== [],
    member(view(Frame, _, _), Class),
    recipe_value(Frame, RecipeSteps, Steps),
    pairs_keys_values(Steps, Applications, Applications),
    member(Application, Applications),
    exhaustive(decide([reduces(Application, _)], Outcome, at(Frame, Store), _)),
    Outcome == true.

take_apart(Size, Recipe, Class0, Class, Store0, Store) :-
    maplist(push_parts, Class0, Class1),
    learn_parts(1, Size, Recipe, Class1, Class, Store0, Store).

push_parts(view(Frame, [Tuple|Stack0], Owner), view(Frame, Stack, Owner)) :-
    Tuple =.. [_|Parts],
    append(Parts, Stack0, Stack).

learn_parts(Part, Size, Recipe, Class0, Class, Store0, Store) :-
    (   Part > Size
    ->  Class = Class0,
        Store = Store0
    ;   learn(proj(Part, Size, Recipe), Class0, Class1, Store0, Store1),
        Next is Part + 1,
        learn_parts(Next, Size, Recipe, Class1, Class, Store1, Store)
    ).

new_entry(Recipe, Class0, Class, Store0, Store) :-
    (   too_deep(Recipe, Store0)
    ->  maplist(pop, Class0, Class),
        Store = Store0
    ;   note_if_chosen(Recipe, Class0),
        new_handle(Recipe, Handle, Store0, Store1),
        pop_entries(Class0, Handle, Class1, Frames),
        new_facts(Frames, Store1, Facts),
        try_all(Facts, Class1, Class, Store1, Store)
    ).

pop_entries([], _, [], []).
pop_entries([view(Frame0, [Message|Stack], Owner)|Class0], Handle, [view(Frame, Stack, Owner)|Class], [Frame|Frames]) :-
    add_entry(Handle, Message, Frame0, Frame),
    pop_entries(Class0, Handle, Class, Frames).

%!  learn_from_nothing(+Class0, -Class, +Store0, -Store) is det.
%
%   Saturates empty frames.

learn_from_nothing(Class0, Class, Store0, Store) :-
    findall(Fact, initial_fact(Fact), Facts),
    try_all(Facts, Class0, Class, Store0, Store).

% A fact that changes nothing in any instance is not worth a split.
try_all([], Class, Class, Store, Store).
try_all([Fact|Facts], Class0, Class, Store0, Store) :-
    (   informative(Fact, Class0, Store0)
    ->  try(Fact, Class0, Class1, Store0, Store1),
        try_all(Facts, Class1, Class, Store1, Store)
    ;   try_all(Facts, Class0, Class, Store0, Store)
    ).

informative(Fact, Class0, Store0) :-
    \+ \+ ( exhaustive(experiment(Fact, Found, Class0, Class1, Store0, Store1)),
            \+ ( same_length(Class0, Class1), nothing_new(Found, Class1, Store1) )
          ).

nothing_new(nothing, _, _).
nothing_new(result(_), Class0, Store0) :-
    exhaustive(refresh_all(Class0, Class1, Store0, Store1)),
    once(known_somewhere(Class1, Store1, Known)),
    forall(exhaustive(outcomes(Class1, equals(Known), Outcomes, Store1, _)), \+ memberchk(false-_, Outcomes)).

try(Fact, Class0, Class, Store0, Store) :-
    (   functor(Fact, guess, _)
    ->  maplist(arg(1), Class0, Frames),
        guess_in(Frames, Fact, [], Class0, Class, Store0, Store)
    ;   experiment(Fact, Found, Class0, Class1, Store0, Store1),
        keep(Found, Class1, Class, Store1, Store)
    ).

keep(nothing, Class, Class, Store, Store).
keep(result(Recipe), Class0, Class, Store0, Store) :-
    learn(Recipe, Class0, Class, Store0, Store).

% Each frame may need other values for the unknowns, so each has its turn.
guess_in([], _, _, Class, Class, Store, Store).
guess_in([Frame|Frames], Guess, Tried, Class0, Class, Store0, Store) :-
    guessed(Guess, Outcome, Recipe, at(Frame, Store0), at(_, Store1)),
    (   Outcome == true,
        \+ among(Tried, Recipe)
    ->  try_all([application(Recipe)], Class0, Class1, Store1, Store2),
        guess_in(Frames, Guess, [Recipe|Tried], Class1, Class, Store2, Store)
    ;   guess_in(Frames, Guess, Tried, Class0, Class, Store1, Store)
    ).

guessed(guess(Recipe0, Unknowns, Left0), Outcome, Recipe, System0, System) :-
    refresh(System0, System1),
    System1 = at(Frame, _),
    recipe_value(Frame, Recipe0-Unknowns-Left0, Application-Messages-Left),
    pairs_keys_values(Deductions, Messages, Recipes),
    frame_recipes(Frame, Open),
    frame_handles(Frame, Handles),
    copy_term(t(Open, Handles, Unknowns, Recipe0), t(Open, Handles, Recipes, Recipe)),
    decide([equal(Application, Left)], Deductions, Outcome, System1, System).

%!  experiment(+Fact, -Found, +Class0, -Class, +Store0, -Store) is multi.
%
%   Runs Fact in every frame. Found is result(Recipe) if that left a message on each stack, and `nothing` otherwise.

experiment(identity(Handle, Recipe), nothing, Class0, Class, Store0, Store) :-
    cut(identical(Handle, Recipe), _, Class0, Class, Store0, Store).
experiment(application(Recipe), Found, Class0, Class, Store0, Store) :-
    (   equation_symbol(Recipe)
    ->  outcomes(Class0, rewrites(Recipe), Outcomes, Store0, Store),
        pairs_values(Outcomes, Class1),
        (   memberchk(true-_, Outcomes)
        ->  Found = result(Recipe),
            Class = Class1
        ;   Found = nothing,
            maplist(pop, Class1, Class)
        )
    ;   cut(destructs(Recipe), Outcome, Class0, Class, Store0, Store),
        (   Outcome == true
        ->  Found = result(Recipe)
        ;   Found = nothing
        )
    ).
experiment(guess(Recipe0, Unknowns, Left), Found, Class0, Class, Store0, Store) :-
    (   member(view(Frame, _, _), Class0),
        exhaustive(guessed(guess(Recipe0, Unknowns, Left), Outcome, Recipe, at(Frame, Store0), at(_, Store1))),
        Outcome == true,
        new_branch,
        experiment(application(Recipe), Found, Class0, Class, Store1, Store)
    ;   no_instance
    ).

pop(view(Frame, [_|Stack], Owner), view(Frame, Stack, Owner)).

%!  cut(+Test, -Outcome, +Class0, -Class, +Store0, -Store) is multi.
%
%   Class is not empty, and holds the views in which Test has Outcome.

cut(Test, Outcome, Class0, Class, Store0, Store) :-
    outcomes(Class0, Test, Outcomes, Store0, Store),
    separate(Outcomes, Passed, Failed),
    part(Passed, Failed, Outcome, Class).

part(Passed, Failed, Outcome, Class) :-
    (   ( Failed == [] ; led(Passed) )
    ->  Outcome = true,
        Class = Passed
    ;   ( Passed == [] ; led(Failed) )
    ->  Outcome = false,
        Class = Failed
    ;   new_branch,
        Outcome = true,
        Class = Passed
    ;   Outcome = false,
        Class = Failed
    ).

led([view(_, _, Owner)|_]) :-
    functor(Owner, lead, 2).

outcomes([], _, [], Store, Store).
outcomes([view(Frame0, Stack0, Owner)|Class], Test, [Outcome-view(Frame, Stack, Owner)|Outcomes], Store0, Store) :-
    test(Test, Outcome, Stack0, Stack, at(Frame0, Store0), at(Frame, Store1)),
    outcomes(Class, Test, Outcomes, Store1, Store).

separate([], [], []).
separate([Outcome-View|Outcomes], Passed, Failed) :-
    (   Outcome == true
    ->  Passed = [View|Passed1],
        separate(Outcomes, Passed1, Failed)
    ;   Failed = [View|Failed1],
        separate(Outcomes, Passed, Failed1)
    ).

test(equals(Recipe), Outcome, [Message|Stack0], Stack, System0, System) :-
    evaluate([Recipe], [Value], System0, System1),
    same_message(Message, Value, Outcome, System1, System),
    (   Outcome == true
    ->  Stack = Stack0
    ;   Stack = [Message|Stack0]
    ).
test(identical(Handle, Recipe), Outcome, Stack, Stack, System0, System) :-
    evaluate([Handle, Recipe], [Entry, Value], System0, System1),
    same_message(Entry, Value, Outcome, System1, System).
test(destructs(Recipe), Outcome, Stack0, Stack, System0, System) :-
    apply_rule(Recipe, _, Result, Outcome, System0, System),
    (   Outcome == true
    ->  Stack = [Result|Stack0]
    ;   Stack = Stack0
    ).
test(rewrites(Recipe), Outcome, Stack, [Message|Stack], System0, System) :-
    apply_rule(Recipe, Application, Result, Outcome, System0, System),
    (   Outcome == true
    ->  Message = Result
    ;   Message = Application
    ).

apply_rule(Recipe, Application, Result, Outcome, System0, System) :-
    Recipe =.. [Functor|Recipes],
    evaluate(Recipes, Arguments, System0, System1),
    Application =.. [Functor|Arguments],
    rewrite(Application, Result, Outcome, System1, System).
