/** <module> Deducing a message from knowledge entries

A scope is what the attacker knows in one frame at some point of the trace: scope(Time, Handles, Entries). Time is the
number of knowledge entries at that point. Entries are their messages, newest first, and Handles are the variables that
stand for them in recipes. Whatever a destructor can extract is among the entries already, so a recipe need only apply
public constructors to them.

Open lists the open choices, each as choice(Time, Recipe, Value): the attacker sent Value when it had Time entries.
*/
:- module(deduction, [buildable/4, deduce/5, deduce_all/5, as_entry/4, compose/5, scope_at/3]).
:- use_module(equality).
:- use_module(theory).
:- use_module('../identity').

%!  buildable(+Message, -Recipe, +Scope, +Open) is semidet.
%
%   Recipe gives Message from the entries of Scope and the open choices Open, whatever those choices turn out to be.
%   Unlike deduce/5, this binds no choice.

buildable(Message, Recipe, Scope, Open) :-
    known(Message, Recipe, Scope, Open-buildable, [], _).

% Finds a Recipe for Message as buildable/4 does, but one that applies no equation symbol. A rule might rewrite such an
% application in another frame.
known(Message, Recipe, Scope, Open) :-
    known(Message, Recipe, Scope, Open-known, [], _).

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
        composed(Message, tuple, Parts, Recipe, Recipes),
        flat(Parts)
    ->  deduce_all(Parts, Recipes, Scope, Open0, Open)
    ;   known(Message, Known, Scope, Open0)
    ->  Recipe = Known,
        Open = Open0
    ;   var(Message)
    ->  arg(1, Scope, Time),
        Open = [choice(Time, Recipe, Message)|Open0]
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
