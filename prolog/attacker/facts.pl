/** <module> What the attacker may try once it has a new entry

A fact is an experiment that succeeds in some frame, in at least one instance of the open choices:

  | identity(Handle, Recipe)         | An entry can also be built another way                                          |
  | application(Recipe)              | A rewrite rule applies                                                          |
  | guess(Recipe, Unknowns, Left)    | The rule with left side Left applies, if the attacker can deduce the Unknowns.  |
  |                                  | They are parts of an open choice, such as the secret half of a key that it sent |

Another form of an entry may have such unknowns too: the exponent of a share that the attacker sent. Then the rule is
same(X, X), which every program with swaps has.

Finding facts only unifies. knowledge.pl then runs each one as a test, in every frame.
*/
:- module(facts, [new_facts/3, initial_fact/1, add_entry/4]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(deduction).
:- use_module(equality).
:- use_module(store).
:- use_module(theory).
:- use_module('../identity').
:- use_module('../program').

%!  add_entry(+Handle, +Message, +Frame0, -Frame) is det.
%
%   The parts of a frame are parts(All, Each): the strict subterms of its entries, as they were when made. Each has
%   Parts-Choices for each entry, since whatever its Choices are bound to later is a part of it too.

add_entry(Handle, Message, Frame0, Frame) :-
    frame_scope(Frame0, scope(Time0, Handles, Entries)),
    Time is Time0 + 1,
    set_scope_of_frame(scope(Time, [Handle|Handles], [Message|Entries]), Frame0, Frame1),
    Message =.. [_|Arguments],
    parts(Arguments, [], _, Own, []),
    term_variables(Message, Choices),
    frame_parts(Frame0, parts(All0, Each)),
    append(Own, All0, All),
    set_parts_of_frame(parts(All, [Own-Choices|Each]), Frame1, Frame).

% Choices, tuples and public atoms are left out, as no entry can help to deduce one.
parts([], Seen, Seen) -->
    [].
parts([Term|Terms], Seen0, Seen) -->
    (   { var(Term) ; composed(Term, atom, _, _, _) ; recall(Seen0, Term, _) }
    ->  { Seen1 = Seen0 }
    ;   { atom(Term) ; Term = name(_) }
    ->  { Seen1 = Seen0 },
        [Term]
    ;   { composed(Term, tuple, Arguments, _, _) }
    ->  parts(Arguments, [Term-seen|Seen0], Seen1)
    ;   { Term =.. [_|Arguments] },
        [Term],
        parts(Arguments, [Term-seen|Seen0], Seen1)
    ),
    parts(Terms, Seen1, Seen).

%!  new_facts(+Frames, +Store, -Facts) is det.
%
%   The facts that the newest entry may have made true in any of Frames, each once.

new_facts(Frames, Store, Facts) :-
    Frames = [First|_],
    frame_recipes(First, Recipes),
    frame_handles(First, Handles),
    Shared = Recipes-Handles,
    findall(Key-(Shared-Fact),
            ( member(Frame, Frames),
              frame_fact(Frame, Store, Fact),
              copy_term(Shared-Fact, Numbered-Key),
              numbervars(Numbered-Key, 0, _)
            ),
            Keyed),
    sort(1, @<, Keyed, Distinct),
    maplist(shared_fact(Shared), Distinct, Facts).

shared_fact(Shared, _-(Shared-Fact), Fact).

frame_fact(Frame, Store, Fact) :-
    frame_values(Frame, Values),
    frame_scope(Frame, Scope),
    frame_parts(Frame, Parts),
    frame_open(Frame, Store, Open),
    affected(Scope, Parts, Handle, Entry),
    entry_fact(Handle, Entry, Scope, Values, Open, Fact),
    is_new(Fact, Scope).

% A fact that does without the newest entry has been tried. A guess may need that entry for its unknowns.
is_new(Fact, scope(_, [Newest|_], _)) :-
    (   functor(Fact, guess, _)
    ->  true
    ;   term_variables(Fact, Variables),
        among(Variables, Newest)
    ).

% An old entry has new facts only if the new one can stand for a part of it: its key, say. Or for a part of another
% entry, which a choice in it may turn out to be. A choice is bound only to what the attacker builds of entries, so
% All stays complete.
affected(scope(_, [Handle|_], [Entry|_]), _, Handle, Entry).
affected(scope(_, [_|Handles], [New|Entries]), parts(All, [_|Each]), Handle, Entry) :-
    (   has_commutations                      % then the key may have a part that is in no entry as it is written
    ->  true
    ;   \+ \+ memberchk(New, All)
    ),
    holding(Handles, Entries, Each, New, Handle, Entry).

holding([Handle0|Handles], [Entry0|Entries], [Parts|Each], New, Handle, Entry) :-
    (   \+ \+ may_hold(Parts, New),
        Handle = Handle0,
        Entry = Entry0
    ;   holding(Handles, Entries, Each, New, Handle, Entry)
    ).

may_hold(Parts-Choices, New) :-
    (   ( has_commutations ; memberchk(New, Parts) )
    ->  true
    ;   \+ ground(Choices)
    ->  true
    ;   parts(Choices, [], _, Later, []),
        memberchk(New, Later)
    ).

entry_fact(Handle, Entry, Scope, Values, Open0, Fact) :-
    older(Scope, Handle, Older),
    other_recipe(Entry, Recipe, Older, Scope, Open0, Open),
    (   ( \+ has_commutations ; same_term(Open, Open0) )
    ->  Fact = identity(Handle, Recipe)
    ;   attempt(same(Handle, Recipe), same(Same, Same), Scope, Values, Open0, Open, Fact)
    ).
entry_fact(Handle, Entry, Scope, Values, Open, Fact) :-
    functor(Entry, Functor, Arity),
    functor(Pattern, Functor, Arity),
    anchor(Pattern, Handle, Left0, Recipe, Needs),
    copy_term(Left0, Left),
    unify(Pattern, Entry),
    rule_fact(Needs, Recipe, Left, Scope, Values, Open, Fact).

% Two old entries have been compared already, so only the newest is compared with others.
older(scope(_, [Newest|Handles], [_|Entries]), Handle, Older) :-
    (   Newest == Handle
    ->  Older = Handles-Entries
    ;   Older = []-[]
    ).

other_recipe(Entry, Recipe, Handles-Entries, _, Open, Open) :-
    as_entry(Entry, Recipe, Handles, Entries).
other_recipe(Entry, Recipe, _, Scope, Open0, Open) :-
    compose(Entry, Recipe, Scope, Open0, Open).

rule_fact(Needs, Recipe, Left, Scope, Values, Open0, Fact) :-
    pairs_keys_values(Needs, Messages, Recipes),
    deduce_all(Messages, Recipes, Scope, Open0, Open),
    attempt(Recipe, Left, Scope, Values, Open0, Open, Fact).

attempt(Recipe, Left, Scope, Values, Open0, Open, Fact) :-
    term_variables(Values, Chosen),
    unknowns(Open, Open0, Chosen, Unknowns, Free),
    arg(1, Scope, Time),
    invent(Free, Recipe, Time),
    (   Unknowns == []
    ->  Fact = application(Recipe)
    ;   Fact = guess(Recipe, Unknowns, Left)
    ).

% Sorts the rule variables that deduction left open. Those that nothing constrains are Free.
unknowns(Open, Open0, Chosen, Unknowns, Free) :-
    (   same_term(Open, Open0)
    ->  Unknowns = [],
        Free = []
    ;   Open = [choice(_, Recipe, Value)|Rest],
        (   var(Value),
            \+ among(Chosen, Value),
            \+ ( member(choice(_, Other, Same), Open), Other \== Recipe, Same == Value )
        ->  Free = [Recipe|Free1],
            unknowns(Rest, Open0, Chosen, Unknowns, Free1)
        ;   Unknowns = [Recipe|Unknowns1],
            unknowns(Rest, Open0, Chosen, Unknowns1, Free)
        )
    ).

% A fresh name is the most general free argument. An equation symbol never fails, so the attacker learns that its rule
% applied only by trying other names too, and comparing the results.
invent(Free, _, Time) :-
    foldl(any_name(Time), Free, 1, _).
invent(Free, Recipe, Time) :-
    Free = [_|_],
    equation_symbol(Recipe),
    length(Free, Count),
    First is Count + 1,
    foldl(any_name(Time), Free, First, _).

any_name(Time, any(Time, N), N, Next) :-
    Next is N + 1.

%!  initial_fact(-Fact) is nondet.
%
%   A public rule with a ground right side, or one that builds, may give away a secret before any message is seen.

initial_fact(Fact) :-
    rule(Left, Right),
    Left =.. [Functor|Arguments],
    (   ground(Right)
    ->  true
    ;   builds(Functor)
    ),
    symbol(Functor, _, _, public),
    pairs_keys_values(Needs, Arguments, Recipes),
    Recipe =.. [Functor|Recipes],
    rule_fact(Needs, Recipe, Left, scope(0, [], []), [], [], Fact).
