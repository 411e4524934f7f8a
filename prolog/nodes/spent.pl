/** <module> Spent entries: knowledge that no thread has a stake in any longer

Entries are spent if they hold no open choice and no private symbol, and share no name with a thread, or with an entry
that is not spent. A thread can do no more with them than the attacker can. The frames of a class are statically
equivalent, so two of its runs that differ only in their spent entries behave alike. docs/internals/reductions.md has
the argument.
*/
:- module(spent, [without_spent/3]).
:- use_module(library(apply)).
:- use_module('../identity').
:- use_module('../program').

%!  without_spent(+Entries, +Held, -Kept) is det.
%
%   Kept is Entries with the atom `spent` in the place of each spent entry. Held has the values of the open choices, and
%   the threads and rows of every run with these entries. The names must be anonymous (see anonymise_names/1), so that
%   each name is a variable, as each choice is.

without_spent(Entries, Held, Kept) :-
    (   public_theory
    ->  term_variables(Held, InUse0),
        maplist(term_variables, Entries, Variables0),
        copy_term(InUse0-Variables0, InUse-Variables),
        maplist(=(live), InUse),
        maplist(linked, Variables, Marks),
        (   symbol(_, _, _, private)
        ->  maplist(live_if_private, Marks, Entries)
        ;   true
        ),
        maplist(unless_spent, Marks, Entries, Kept)
    ;   Kept = Entries
    ).

% Unifies the variables of one entry with its Mark. Entries that share a name, directly or through others, then have the
% same mark, which is `live` if one of them has a variable that is in use.
linked(Variables, Mark) :-
    maplist(=(Mark), Variables).

live_if_private(Mark, Entry) :-
    (   var(Mark),
        \+ public_term(Entry, [], _)
    ->  Mark = live
    ;   true
    ).

% Term has no private symbol. Seen holds the subterms that have been visited, so that a shared one is visited once.
public_term(Term, Seen0, Seen) :-
    (   ( Term = name(_) ; recall(Seen0, Term, _) )
    ->  Seen = Seen0
    ;   Term =.. [Functor|Arguments],
        \+ symbol(Functor, _, _, private),
        foldl(public_term, Arguments, [Term-seen|Seen0], Seen)
    ).

unless_spent(Mark, Entry, Kept) :-
    (   var(Mark)
    ->  Kept = spent
    ;   Kept = Entry
    ).
