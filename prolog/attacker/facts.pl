/** <module> The tests that the attacker may try once it has a new knowledge entry

Such a test is called a fact here. It is proposed if it succeeds in some frame, in at least one instance of the open
choices.

  | identity(Handle, Recipe)      | An entry, or a sum of entries, is equal to what another recipe gives              |
  | application(Recipe)           | The rewrite rule at the top of Recipe applies                                     |
  | guess(Recipe, Unknowns, Left) | The rule with left side Left applies, if the attacker can deduce the Unknowns     |

Unknowns are parts of an open choice. For example, if the attacker chose the public key under which a message was
encrypted, the unknown is the matching secret key. Composing an entry in its commuted form can have unknowns too, such
as the exponent of a Diffie-Hellman share that the attacker sent. The rule is then same(X, X), which every program with
commutation equations or sums has.

This module only unifies to find candidates. knowledge.pl then runs each of them in every frame.
*/
:- module(facts, [new_facts/3, initial_fact/1, add_entry/4]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module(deduction).
:- use_module(equality).
:- use_module(masks).
:- use_module(store).
:- use_module(sums).
:- use_module(theory).
:- use_module('../identity').
:- use_module('../program').

%!  add_entry(+Handle, +Message, +Frame0, -Frame) is det.
%
%   Frame is Frame0 with Message as a new entry, for which Handle stands in recipes.
%
%   The frame's index of subterms, parts(All, Each), is updated too. All lists the strict subterms of all entries, as
%   they were when the entries were made. Each has a pair Subterms-Choices for every entry. Choices are the variables of
%   that entry, and are kept because whatever they are later bound to is a subterm of the entry too.

add_entry(Handle, Message, Frame0, Frame) :-
    frame_scope(Frame0, scope(Time0, Handles, Entries)),
    Time is Time0 + 1,
    set_scope_of_frame(scope(Time, [Handle|Handles], [Message|Entries]), Frame0, Frame1),
    (   var(Message)
    ->  Arguments = []
    ;   Message =.. [_|Arguments]
    ),
    parts(Arguments, [], _, Own, []),
    term_variables(Message, Choices),
    frame_parts(Frame0, parts(All0, Each)),
    append(Own, All0, All),
    set_parts_of_frame(parts(All, [Own-Choices|Each]), Frame1, Frame).

% Lists the subterms of some terms. Variables, tuples and public constants are left out, since no entry is equal to one.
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
%   Facts lists the tests that the attacker should try now that it has a new entry: those that the entry may have made
%   true in any of Frames. Each is listed once. Under exclusive or the frames must be settled (see masks.pl), which may
%   take several entries. So the tests on every entry are listed.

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
    (   has_sums
    ->  (   linear_test(Frame, Store, Fact)
        ;   single_entry(Scope, Handle, Entry, Older),
            entry_fact(Handle, Entry, Older, Scope, Values, Open, Fact)
        )
    ;   affected(Scope, Parts, Handle, Entry),
        older(Scope, Handle, Older),
        entry_fact(Handle, Entry, Older, Scope, Values, Open, Fact),
        is_new(Fact, Scope)
    ).

% Entry is, in turn, each entry that is no sum, in normal form. Older is Handles-Entries for those before it.
single_entry(scope(_, AllHandles, AllEntries), Handle, Entry, Handles-Entries) :-
    maplist(normal, AllEntries, Normal),
    pairs_keys_values(All, AllHandles, Normal),
    include(is_single, All, Single),
    append(_, [Handle-Entry|Older], Single),
    pairs_keys_values(Older, Handles, Entries).

is_single(_-Entry) :-
    nonvar(Entry),
    Entry \= xor(_, _).

% Succeeds if the test Fact uses the newest entry of the scope. Any other test was tried earlier. A guess/3 test always
% counts as new, since the attacker may need the newest entry to deduce its unknown arguments.
is_new(Fact, scope(_, [Newest|_], _)) :-
    (   functor(Fact, guess, _)
    ->  true
    ;   term_variables(Fact, Variables),
        among(Variables, Newest)
    ).

% Entry is, in turn, each entry on which a new test may succeed, and Handle stands for it. The newest entry is always
% one. An older entry is one only if the newest can be a subterm of it: for example, the key k makes the older entry
% senc(m,k) worth trying again.
%
% The older entry may also hold an open choice, which may turn out to be another entry that has the newest as a subterm.
% A choice is only ever bound to what the attacker composes from entries, so the list All of the entries' subterms (see
% add_entry/4) covers that case too.
affected(scope(_, [Handle|_], [Entry|_]), _, Handle, Entry).
affected(scope(_, [_|Handles], [New|Entries]), parts(All, [_|Each]), Handle, Entry) :-
    % With commutation equations the list All is not consulted, since it lacks the subterms of commuted forms.
    (   has_commutations
    ->  true
    ;   \+ \+ memberchk(New, All)
    ),
    entries_containing(Handles, Entries, Each, New, Handle, Entry).

entries_containing([Handle0|Handles], [Entry0|Entries], [Parts|Each], New, Handle, Entry) :-
    (   \+ \+ may_contain(Parts, New),
        Handle = Handle0,
        Entry = Entry0
    ;   entries_containing(Handles, Entries, Each, New, Handle, Entry)
    ).

may_contain(Parts-Choices, New) :-
    (   ( has_commutations ; memberchk(New, Parts) )
    ->  true
    ;   \+ ground(Choices)
    ->  true
    ;   parts(Choices, [], _, Later, []),
        memberchk(New, Later)
    ).

% Fact is, in turn, each test on Entry. The first clause looks for another recipe that gives Entry, and the second for a
% rewrite rule that can be applied to it.
entry_fact(Handle, Entry, Older, Scope, Values, Open0, Fact) :-
    other_recipe(Entry, Recipe, Older, Scope, Open0, Open),
    (   ( \+ has_forms ; same_term(Open, Open0) )
    ->  Fact = identity(Handle, Recipe)
    ;   application_or_guess(same(Handle, Recipe), same(Same, Same), Scope, Values, Open0, Open, Fact)
    ).
entry_fact(Handle, Entry, _, Scope, Values, Open, Fact) :-
    functor(Entry, Functor, Arity),
    functor(Pattern, Functor, Arity),
    anchor(Pattern, Handle, Left0, Recipe, Needs),
    copy_term(Left0, Left),
    unify(Pattern, Entry),
    rule_fact(Needs, Recipe, Left, Scope, Values, Open, Fact).

% Older is Handles-Entries for the entries with which the entry Handle must be compared. The newest entry is compared
% with all the others. For an older entry the lists are empty, since any two old entries have been compared already.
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
    application_or_guess(Recipe, Left, Scope, Values, Open0, Open, Fact).

application_or_guess(Recipe, Left, Scope, Values, Open0, Open, Fact) :-
    term_variables(Values, Chosen),
    unknowns(Open, Open0, Chosen, Unknowns, Free),
    (   Free == []
    ->  true
    ;   term_variables(Recipe, Used),
        newest_used(Scope, Used, Time),
        name_free_arguments(Free, Recipe, Time)
    ),
    (   Unknowns == []
    ->  Fact = application(Recipe)
    ;   Fact = guess(Recipe, Unknowns, Left)
    ).

% Splits the recipes of the choices that Open has and Open0 lacks into two lists. Those choices were opened, while
% deducing the arguments of a rule, for the variables that the rule leaves to the attacker. A recipe goes in Free if any
% message will do for it. It goes in Unknowns if its value is constrained, as when it is part of one of the attacker's
% earlier inputs, whose variables are Chosen.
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

% Time is the position of the newest entry whose handle is among Used, or 0 if none is.
newest_used(scope(Now, Handles, _), Used, Time) :-
    (   nth0(Age, Handles, Handle),
        among(Used, Handle)
    ->  Time is Now - Age
    ;   Time = 0
    ).

% Binds each of Free, the arguments of a rule for which any message will do, to a fresh name of the attacker's. That is
% the most general choice. The names are numbered by Time, the newest entry that Recipe uses, so none of its entries
% holds one. A test that is listed again gets the same names. With new ones, it could give new entries for ever.
%
% If Recipe applies an equation symbol, the second clause gives a second solution with other names. Such a symbol never
% fails, so the attacker can tell that its rule applied only by applying it to two sets of names, and comparing the
% results.
name_free_arguments(Free, _, Time) :-
    foldl(any_name(Time), Free, 1, _).
name_free_arguments(Free, Recipe, Time) :-
    equation_symbol(Recipe),
    length(Free, Count),
    First is Count + 1,
    foldl(any_name(Time), Free, First, _).

any_name(Time, any(Time, N), N, Next) :-
    Next is N + 1.

%!  initial_fact(-Fact) is nondet.
%
%   Fact is, in turn, each test that the attacker should try before any output. A public rule may give away a secret
%   even then, if its right side is ground or builds a new term.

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
