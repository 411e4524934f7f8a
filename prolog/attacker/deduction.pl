/** <module> Deducing a message from knowledge entries

A scope is what the attacker knows in one frame at some point of the trace: scope(Time, Handles, Entries). Time is the
number of knowledge entries at that point. Entries are their messages, newest first, and Handles are the variables that
stand for them in recipes. Whatever a destructor can extract is among the entries already, so a recipe need only apply
public constructors to them, and under exclusive or add up the results (see masks.pl).

Open lists the open choices, each as choice(Time, Recipe, Value): the attacker sent Value when it had Time entries.
*/
:- module(deduction, [buildable/4, deduce/5, deduce_all/5, as_entry/4, compose/5, scope_at/3, hidden_factors/5]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(equality).
:- use_module(span).
:- use_module(sums).
:- use_module(theory).
:- use_module('../identity').

%!  buildable(+Message, -Recipe, +Scope, +Open) is semidet.
%
%   Recipe gives Message from the entries of Scope and the open choices Open, whatever those choices turn out to be.
%   Unlike deduce/5, this binds no choice.

buildable(Message, Recipe, Scope, Open) :-
    (   has_sums
    ->  known_sum(Message, Recipe, Scope, Open-buildable)
    ;   known(Message, Recipe, Scope, Open-buildable, [], _)
    ).

% Finds a Recipe for Message as buildable/4 does, but one that applies no equation symbol. A rule might rewrite such an
% application in another frame.
known(Message, Recipe, Scope, Open) :-
    (   has_sums
    ->  known_sum(Message, Recipe, Scope, Open-known)
    ;   known(Message, Recipe, Scope, Open-known, [], _)
    ).

known(Message, Recipe, Scope, Means, Seen0, Seen) :-
    (   var(Message)
    ->  arg(1, Scope, Time),
        arg(1, Means, Open),
        chosen(Open, Message, Time, Recipe),
        Seen = Seen0
    ;   composed(Message, Kind, Arguments, Composed, Recipes)
    ->  (   Kind \== atom,
            Kind \== tuple,
            entry(Scope, Message, Handle)
        ->  Recipe = Handle,
            Seen = Seen0
        ;   Kind == atom
        ->  Recipe = Composed,
            Seen = Seen0
        ;   recall(Seen0, Message, Earlier)
        ->  Recipe = Earlier,
            Seen = Seen0
        ;   \+ ( Kind == equation, arg(2, Means, known) ),
            (   known_all(Arguments, Recipes, Scope, Means, Seen0, Seen1)
            ->  true
            ;   commuted(Message, Form),
                Form =.. [_|Commuted],
                known_all(Commuted, Recipes, Scope, Means, Seen0, Seen1)
            ),
            Recipe = Composed,
            Seen = [Message-Recipe|Seen1]
        )
    ;   entry(Scope, Message, Recipe),
        Seen = Seen0
    ).

known_all([], [], _, _, Seen, Seen).
known_all([Message|Messages], [Recipe|Recipes], Scope, Means, Seen0, Seen) :-
    known(Message, Recipe, Scope, Means, Seen0, Seen1),
    known_all(Messages, Recipes, Scope, Means, Seen1, Seen).

% Under exclusive or every message is taken as a sum, perhaps of one factor. Span is span(Time, Basis), and stands for
% the scope (see span.pl).
known_sum(Message, Recipe, Scope, Means) :-
    arg(1, Scope, Time),
    scope_basis(Scope, Basis),
    known_in_span(span(Time, Basis), Means, Message, Recipe).

known_in_span(Span, Means, Message, Recipe) :-
    factors(Message, Factors),
    hidden_factors(Factors, Hidden, Composed, Span, Means),
    arg(2, Span, Basis),
    (   Factors = [Factor],
        nonvar(Factor),
        \+ composed(Factor, atom, _, _, _),
        spanned(Factors, Basis, Recipes)
    ->  true
    ;   spanned(Hidden, Basis, Handles)
    ->  append(Handles, Composed, Recipes)
    ;   spanned(Factors, Basis, Recipes)
    ),
    sum_of(Recipes, Recipe).

%!  hidden_factors(+Factors, -Hidden, -Recipes, +Span, +Means) is det.
%
%   Hidden are those of Factors that the attacker can neither compose nor has chosen, and Recipes give the others. Means
%   is Open-buildable, or Open-known if no recipe may apply an equation symbol.

hidden_factors([], [], [], _, _).
hidden_factors([Factor|Factors], Hidden, Recipes, Span, Means) :-
    (   made(Factor, Recipe, Span, Means)
    ->  Recipes = [Recipe|Others],
        hidden_factors(Factors, Hidden, Others, Span, Means)
    ;   Hidden = [Factor|Others],
        hidden_factors(Factors, Others, Recipes, Span, Means)
    ).

made(Factor, Recipe, Span, Means) :-
    (   var(Factor)
    ->  arg(1, Span, Time),
        arg(1, Means, Open),
        chosen(Open, Factor, Time, Recipe)
    ;   ( Form = Factor ; commuted(Factor, Form) ),
        composed(Form, Kind, Arguments, Recipe, Recipes),
        \+ ( Kind == equation, arg(2, Means, known) ),
        maplist(known_in_span(Span, Means), Arguments, Recipes)
    ).

chosen([choice(Since, Recipe0, Value)|Open], Message, Time, Recipe) :-
    (   Value == Message,
        Since =< Time
    ->  Recipe = Recipe0
    ;   chosen(Open, Message, Time, Recipe)
    ).

% Handle stands for the oldest entry of the scope that is equal to Message. A newer entry would make the recipe seem to
% depend on a later output than it needs.
entry(scope(_, Handles, Entries), Message, Handle) :-
    may_be_among(Message, Entries),
    oldest(Entries, Handles, Message, none, found(Handle)).

oldest([], [], _, Found, Found).
oldest([Entry|Entries], [Handle|Handles], Message, Found0, Found) :-
    (   equal(Entry, Message)
    ->  oldest(Entries, Handles, Message, found(Handle), Found)
    ;   oldest(Entries, Handles, Message, Found0, Found)
    ).

%!  deduce(?Message, -Recipe, +Scope, +Open0, -Open) is nondet.
%
%   Finds a Recipe for Message, with one solution for each most general way to make Message deducible. If Message is a
%   variable that the attacker does not have yet, it becomes a new choice in Open.
%
%   A solution may bind the values of open choices, and the caller must then find recipes for those choices. A message
%   that is deducible as it stands gets only one recipe. One is enough, since the frames of a class agree on which
%   recipes give equal messages.

deduce(Message, Recipe, Scope, Open0, Open) :-
    (   nonvar(Message),
        composed(Message, tuple, Parts, Recipe, PartRecipes),
        flat(Parts)
    ->  deduce_all(Parts, PartRecipes, Scope, Open0, Open)
    ;   known(Message, Known, Scope, Open0)
    ->  Recipe = Known,
        Open = Open0
    ;   var(Message)
    ->  arg(1, Scope, Time),
        Open = [choice(Time, Recipe, Message)|Open0]
    ;   has_sums
    ->  deduce_sum(Message, [], Recipes, Scope, Open0, Open),
        sum_of(Recipes, Recipe)
    ;   Scope = scope(_, Handles, Entries),
        as_entry(Message, Recipe, Handles, Entries),
        Open = Open0
    ;   compose(Message, Recipe, Scope, Open0, Open)
    ).

% Succeeds if no term of the list is a tuple. deduce/5 takes only such a flat tuple apart at once. Nested tuples may
% share parts, so they go first to known/4, which visits a shared part once.
flat([]).
flat([Part|Parts]) :-
    \+ ( nonvar(Part), composed(Part, tuple, _, _, _) ),
    flat(Parts).

% Recipes add up to Sum plus the factors Matched, each of which is a factor of an entry. A hidden factor of Sum must be
% composed, cancel with another, or be matched, and in the end some entries must add up to Matched.
%
% A hidden factor may be a variable that the attacker does not have yet. The whole sum is then a new choice, and that
% variable is the choice plus the rest. If it also occurs inside the rest, a factor that holds it must go first.
deduce_sum(Sum, Matched, Recipes, Scope, Open0, Open) :-
    arg(1, Scope, Time),
    scope_basis(Scope, Basis),
    factors(Sum, Factors),
    hidden_factors(Factors, Hidden, Made, span(Time, Basis), Open0-known),
    append(Made, Rest, Recipes),
    partition(var, Hidden, Variables, Compound),
    sum_of(Hidden, Left),
    (   Hidden == []
    ->  sum_of(Matched, Whole),
        factors(Whole, Needed),
        spanned(Needed, Basis, Rest),
        Open = Open0
    ;   select(Variable, Hidden, Others0),
        var(Variable),
        append(Others0, Matched, Others),
        \+ occurs_in(Others, Variable)
    ->  sum_of([Value|Others], Variable),
        Rest = [Recipe],
        Open = [choice(Time, Recipe, Value)|Open0]
    ;   expose(Variables, Compound)
    ->  deduce_sum(Left, Matched, Rest, Scope, Open0, Open)
    ;   next_factor(Variables, Compound, Factor),
        deduce_factor(Factor, Compound, Left, Matched, Rest, Scope, Open0, Open)
    ).

next_factor(Variables, Factors, Factor) :-
    (   Variables == []
    ->  Factors = [Factor|_]
    ;   member(Factor, Factors),
        \+ \+ ( member(Variable, Variables), occurs_in(Factor, Variable) )
    ).

deduce_factor(Factor, _, Sum, Matched, [Recipe|Recipes], Scope, Open0, Open) :-
    compose(Factor, Recipe, Scope, Open0, Open1),
    deduce_sum(xor(Sum, Factor), Matched, Recipes, Scope, Open1, Open).
deduce_factor(Factor, Siblings, Sum, Matched, Recipes, Scope, Open0, Open) :-
    member(Sibling, Siblings),
    Sibling \== Factor,
    unify(Factor, Sibling),
    deduce_sum(Sum, Matched, Recipes, Scope, Open0, Open).
deduce_factor(Factor, _, Sum, Matched, Recipes, Scope, Open0, Open) :-
    entry_rows(Scope, Rows),
    row_factors(Rows, Known),
    member(Other, Known),
    nonvar(Other),
    unify(Factor, Other),
    deduce_sum(xor(Sum, Factor), [Factor|Matched], Recipes, Scope, Open0, Open).

%!  as_entry(+Message, -Handle, +Handles, +Entries) is nondet.
%
%   Unifies Message with each entry in turn. Handle stands for that entry.

as_entry(Message, Handle, Handles, Entries) :-
    may_be_among(Message, Entries),
    unify_entry(Entries, Handles, Message, Handle).

unify_entry([Entry|Entries], [Handle|Handles], Message, Recipe) :-
    (   unify(Entry, Message),
        Recipe = Handle
    ;   unify_entry(Entries, Handles, Message, Recipe)
    ).

%!  compose(+Message, -Recipe, +Scope, +Open0, -Open) is nondet.
%
%   Deduces Message by applying its head symbol to deducible arguments, as it stands or in its commuted form.

compose(Message, Recipe, Scope, Open0, Open) :-
    (   Form = Message
    ;   other_form(Message, Form)
    ),
    composed(Form, _, Arguments, Recipe, Recipes),
    \+ has_secret(Arguments, Scope),
    deduce_all(Arguments, Recipes, Scope, Open0, Open).

% Succeeds if one of the messages is plainly not deducible: the attacker cannot apply its head symbol, and it unifies
% with no entry. Most attempts to compose a ciphertext fail on such a secret key, so compose/5 checks for one before it
% deduces the plaintext.
has_secret([Message|Messages], Scope) :-
    (   nonvar(Message),
        \+ composed(Message, _, _, _, _),
        Message \= xor(_, _),
        arg(3, Scope, Entries),
        \+ may_be_among(Message, Entries)
    ->  true
    ;   has_secret(Messages, Scope)
    ).

%!  deduce_all(?Messages, -Recipes, +Scope, +Open0, -Open) is nondet.
%
%   As deduce/5, for each of Messages.

deduce_all([], [], _, Open, Open).
deduce_all([Message|Messages], [Recipe|Recipes], Scope, Open0, Open) :-
    deduce(Message, Recipe, Scope, Open0, Open1),
    deduce_all(Messages, Recipes, Scope, Open1, Open).

%!  scope_at(+Time, +Scope0, -Scope) is det.
%
%   Scope is Scope0 as it was when the attacker had only Time entries.

scope_at(Time, Scope0, Scope) :-
    Scope0 = scope(Now, Handles, Entries),
    (   Now =:= Time
    ->  Scope = Scope0
    ;   Before is Now - 1,
        Handles = [_|OlderHandles],
        Entries = [_|OlderEntries],
        scope_at(Time, scope(Before, OlderHandles, OlderEntries), Scope)
    ).
