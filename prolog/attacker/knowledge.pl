/** <module> Adding outputs to the attacker's knowledge, and deciding static equivalence (paper, section 2.4)

A class is a list of frames that are statically equivalent in every instance of the open choices. Each element is
view(Frame, Stack, Owner). Stack holds the messages that are still to be added to that frame, and Owner is any data of
the caller's, such as the processes that go with the frame.

When the frames disagree on a test of the attacker's, the class is split in two, and each part is a solution. There is
one exception, for the search by session: if the first Owner is lead(_, _), only the part with that view is a solution.

Every knowledge entry has a message in each frame. An entry is never a tuple, and was not deducible when it was made. So
a recipe that uses an entry really depends on the output that gave it. Under exclusive or, an output also gives the
entries that masks.pl asks for, which may be any messages.
*/
:- module(knowledge, [learn/5, learn_from_nothing/4]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(deduction).
:- use_module(facts).
:- use_module(gaps).
:- use_module(masks).
:- use_module(solver).
:- use_module(span).
:- use_module(store).
:- use_module(sums).
:- use_module(theory).
:- use_module('../exhaustive').
:- use_module('../identity').

%!  learn(+Recipe, +Class0, -Class, +Store0, -Store) is multi.
%
%   Adds a message to the attacker's knowledge, with all that the attacker can extract from it. Each view of Class0 has
%   its own version of the message on top of its stack, from which it is removed, and Recipe is how the attacker got it.
%
%   A tuple is taken apart. If the message is already deducible in some frame, the attacker compares it with that other
%   recipe in every frame. Any other message becomes a new entry. If a test tells some frames apart, each part of the
%   class is a solution.

learn(Recipe, Class0, Class, Store0, Store) :-
    refresh_all(Class0, Refreshed, Store0, Store1),
    (   has_sums
    ->  maplist(normal_top, Refreshed, Class1)
    ;   Class1 = Refreshed
    ),
    (   tuple_size(Class1, Size),
        \+ ( member(View, Class1), \+ has_tuple(Size, View) ),
        \+ nests_tuple(Class1)
    ->  take_apart(Size, Recipe, Class1, Class, Store1, Store)
    ;   known_somewhere(Class1, Store1, Known)
    ->  split_class(equals(Known), Outcome, Class1, Class2, Store1, Store2),
        (   Outcome == true
        ->  Class = Class2,
            Store = Store2
        ;   learn(Recipe, Class2, Class, Store2, Store)
        )
    ;   tuple_size(Class1, Size)
    ->  split_class(tuple(Size), Outcome, Class1, Class2, Store1, Store2),
        (   Outcome == true
        ->  take_apart(Size, Recipe, Class2, Class, Store2, Store)
        ;   learn(Recipe, Class2, Class, Store2, Store)
        )
    ;   new_entry(Recipe, Class1, Class, Store1, Store)
    ).

refresh_all([], [], Store, Store).
refresh_all([view(Frame0, Stack, Owner)|Class0], [view(Frame, Stack, Owner)|Class], Store0, Store) :-
    refresh(at(Frame0, Store0), at(Frame, Store1)),
    refresh_all(Class0, Class, Store1, Store).

normal_top(view(Frame, [Message|Stack], Owner), view(Frame, [Normal|Stack], Owner)) :-
    normal(Message, Normal).

tuple_size(Class, Size) :-
    member(view(_, [Message|_], _), Class),
    nonvar(Message),
    composed(Message, tuple, Parts, _, _),
    !,
    length(Parts, Size).

has_tuple(Size, view(_, [Message|_], _)) :-
    is_tuple(Size, Message).

is_tuple(Size, Message) :-
    nonvar(Message),
    composed(Message, tuple, Parts, _, _),
    length(Parts, Size).

% Succeeds if the tuple that the first view is about to learn has a tuple among its parts. Nested tuples may share
% parts, and taking them apart blindly could take exponential time. So learn/5 first asks whether such a message is
% deducible already.
nests_tuple([view(_, [Message|_], _)|_]) :-
    arg(_, Message, Part),
    nonvar(Part),
    composed(Part, tuple, _, _, _).

% In some view of Class, the attacker can already deduce the message that is about to be learnt (the top of the view's
% stack), by Recipe.
known_somewhere(Class, Store, Recipe) :-
    member(view(Frame, [Message|_], _), Class),
    frame_open(Frame, Store, Open),
    frame_scope(Frame, Scope),
    buildable(Message, Recipe, Scope, Open),
    \+ may_reduce(Recipe, Class, Store),
    \+ ( is_sum(Recipe), member(View, Class), application_needs_entry(View) ).

% The message that View is about to learn applies an equation symbol, and no entries add up to it. If a rule rewrites
% that application in another frame, an open choice may not compose it (see refresh/2), and must get it from entries
% alone. So a sum that holds a composed message is no recipe for it.
application_needs_entry(view(Frame, [Message|_], _)) :-
    nonvar(Message),
    equation_symbol(Message),
    frame_scope(Frame, Scope),
    scope_basis(Scope, Basis),
    factors(Message, Factors),
    \+ spanned(Factors, Basis, _).

% Succeeds if, in some frame of Class, a rule may rewrite an equation symbol that Recipe applies. The result in that
% frame could be new to the attacker, even if the symbol stays as it is in another frame. So known_somewhere/3 rejects
% such a recipe.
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
        (   has_sums
        ->  settle(Class1, Class, Store1, Store)
        ;   try_new_facts(Frames, Class1, Class, Store1, Store)
        )
    ).

try_new_facts(Frames, Class0, Class, Store0, Store) :-
    new_facts(Frames, Store0, Facts),
    try_all(Facts, Class0, Class, Store0, Store).

% Settles every frame of the class, as masks.pl describes, and then tries the facts. Each step that it takes may give a
% new entry, and so calls this again.
settle(Class0, Class, Store0, Store) :-
    foldl(decide_near_misses, Class0, Store0, Store1),
    unmask(Class0, Class, Store1, Store).

decide_near_misses(view(Frame0, _, _), Store0, Store) :-
    refresh(at(Frame0, Store0), at(Frame, Store1)),
    near_misses(Frame, Store1, Pairs),
    foldl(decide_pair, Pairs, at(Frame, Store1), at(_, Store)).

decide_pair(U-V, System0, System) :-
    same_message(U, V, _, System0, System).

unmask(Class0, Class, Store0, Store) :-
    refresh_all(Class0, Class1, Store0, Store1),
    maplist(arg(1), Class1, Frames),
    (   member(Frame, Frames),
        unmasking(Frame, Store1, Step)
    ->  unmask(Step, Class1, Class, Store1, Store)
    ;   try_new_facts(Frames, Class1, Class, Store1, Store)
    ).

unmask(entry(Recipe), Class0, Class, Store0, Store) :-
    push_value(Recipe, Class0, Class1, Store0, Store1),
    new_entry(Recipe, Class1, Class, Store1, Store).
unmask(tuple(Size, Recipe), Class0, Class, Store0, Store) :-
    push_value(Recipe, Class0, Class1, Store0, Store1),
    split_class(tuple(Size), Outcome, Class1, Class2, Store1, Store2),
    (   Outcome == true
    ->  take_apart(Size, Recipe, Class2, Class3, Store2, Store3)
    ;   maplist(pop, Class2, Class3),
        Store3 = Store2
    ),
    unmask(Class3, Class, Store3, Store).

push_value(Recipe, Class0, Class, Store0, Store) :-
    outcomes(Class0, gives(Recipe), Outcomes, Store0, Store1),
    pairs_values(Outcomes, Class1),
    refresh_all(Class1, Class2, Store1, Store),
    maplist(normal_top, Class2, Class).

pop_entries([], _, [], []).
pop_entries([view(Frame0, [Message|Stack], Owner)|Class0], Handle, [view(Frame, Stack, Owner)|Class], [Frame|Frames]) :-
    add_entry(Handle, Message, Frame0, Frame),
    pop_entries(Class0, Handle, Class, Frames).

%!  learn_from_nothing(+Class0, -Class, +Store0, -Store) is det.
%
%   Adds to empty frames what the attacker can deduce before any output. For example, a public destructor whose right
%   side is a private constant gives that constant away.

learn_from_nothing(Class0, Class, Store0, Store) :-
    findall(Fact, initial_fact(Fact), Facts),
    try_all(Facts, Class0, Class, Store0, Store).

% Runs each of a list of tests (see facts.pl) in every frame of the class, and learns the messages that they give. A
% test is skipped if, whatever the open choices are, it neither tells frames apart nor gives a new message. Running such
% a test could split the search into cases for nothing.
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
        solve_unknowns_in(Frames, Fact, [], Class0, Class, Store0, Store)
    ;   experiment(Fact, Found, Class0, Class1, Store0, Store1),
        learn_result(Found, Class1, Class, Store1, Store)
    ).

learn_result(nothing, Class, Class, Store, Store).
learn_result(result(Recipe), Class0, Class, Store0, Store) :-
    learn(Recipe, Class0, Class, Store0, Store).

% Runs a test guess(Recipe, Unknowns, Left), which applies a rule to some arguments that have no recipe yet (see
% facts.pl). Each frame may need other values for those arguments. So recipes for them are sought in each frame in turn,
% and each complete recipe is then tried in all frames. Tried holds the recipes that have been tried already.
solve_unknowns_in([], _, _, Class, Class, Store, Store).
solve_unknowns_in([Frame|Frames], Guess, Tried, Class0, Class, Store0, Store) :-
    solved_unknowns(Guess, Outcome, Recipe, at(Frame, Store0), at(_, Store1)),
    (   Outcome == true,
        \+ among(Tried, Recipe)
    ->  try_all([application(Recipe)], Class0, Class1, Store1, Store2),
        solve_unknowns_in(Frames, Guess, [Recipe|Tried], Class1, Class, Store2, Store)
    ;   solve_unknowns_in(Frames, Guess, Tried, Class0, Class, Store1, Store)
    ).

solved_unknowns(guess(Recipe0, Unknowns, Left0), Outcome, Recipe, System0, System) :-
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
%   Runs the test Fact in every frame of Class0. If the test computes a message, as a decryption does, Found is
%   result(Recipe), and the message is pushed on the stack of each view, ready for learn/5. Otherwise Found is
%   `nothing`.

experiment(identity(Handle, Recipe), nothing, Class0, Class, Store0, Store) :-
    split_class(identical(Handle, Recipe), _, Class0, Class, Store0, Store).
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
    ;   split_class(destructs(Recipe), Outcome, Class0, Class, Store0, Store),
        (   Outcome == true
        ->  Found = result(Recipe)
        ;   Found = nothing
        )
    ).
experiment(guess(Recipe0, Unknowns, Left), Found, Class0, Class, Store0, Store) :-
    (   member(view(Frame, _, _), Class0),
        exhaustive(solved_unknowns(guess(Recipe0, Unknowns, Left), Outcome, Recipe, at(Frame, Store0), at(_, Store1))),
        Outcome == true,
        new_branch,
        experiment(application(Recipe), Found, Class0, Class, Store1, Store)
    ;   no_instance
    ).

pop(view(Frame, [_|Stack], Owner), view(Frame, Stack, Owner)).

%!  split_class(+Test, -Outcome, +Class0, -Class, +Store0, -Store) is multi.
%
%   Runs Test (see test/6) in every frame of Class0. Class holds the views in which the test has Outcome, `true` or
%   `false`, and is never empty. So if the frames disagree, there is a solution for each outcome. By session, only the
%   outcome of the lead's frame is a solution.

split_class(Test, Outcome, Class0, Class, Store0, Store) :-
    outcomes(Class0, Test, Outcomes, Store0, Store),
    separate(Outcomes, Passed, Failed),
    (   ( Failed == [] ; has_lead(Passed) )
    ->  Outcome = true,
        Class = Passed
    ;   ( Passed == [] ; has_lead(Failed) )
    ->  Outcome = false,
        Class = Failed
    ;   new_branch,
        Outcome = true,
        Class = Passed
    ;   Outcome = false,
        Class = Failed
    ).

has_lead([view(_, _, Owner)|_]) :-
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

% Runs one test of the attacker's in one frame, whose stack holds the messages that are still to be learnt.
% equals(Recipe) compares the top of the stack with what Recipe gives, and pops it if they are equal. identical(Handle,
% Recipe) compares an entry with what Recipe gives. destructs(Recipe) applies the destructor at the top of Recipe, and
% pushes the result if there is one. rewrites(Recipe) applies an equation symbol, and pushes the normal form.
% gives(Recipe) pushes what Recipe gives. tuple(Size) asks whether the top of the stack is a tuple of that size. For a
% sum, that may depend on the open choices.
test(tuple(Size), Outcome, [Message|Stack], [Top|Stack], System0, System) :-
    (   ( var(Message) ; is_sum(Message) )
    ->  length(Parts, Size),
        once(composed(Tuple, tuple, Parts, _, _)),
        decide([equal(Tuple, Message)], Outcome, System0, System),
        (   Outcome == true
        ->  Top = Tuple
        ;   Top = Message
        )
    ;   Top-System = Message-System0,
        (   is_tuple(Size, Message)
        ->  Outcome = true
        ;   Outcome = false
        )
    ).
test(gives(Recipe), true, Stack, [Message|Stack], System0, System) :-
    evaluate([Recipe], [Message], System0, System).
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
