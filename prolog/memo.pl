/** <module> The states that need no search

Each entry says that a state with some key need not be searched if it lies after some path. That stays true however a
search is stopped, split or resumed. Keys are ground, and are stored with their sharing.

A query takes turns among a few programs, so the entries of the last few are kept.
*/
:- module(memo, [open_memo/1, memo_holds/2, memo_add/2]).
:- use_module(library(lists)).

% owner/1 has the most recently used first.
:- dynamic covered/5, owner/1.

max_bytes(200_000_000).
max_owners(4).

%!  open_memo(+Owner) is det.
%
%   What follows is about the program Owner.

open_memo(Owner) :-
    retractall(owner(Owner)),
    asserta(owner(Owner)),
    findall(Known, owner(Known), Owners),
    max_owners(Max),
    forall(( nth1(Rank, Owners, Old), Rank > Max ), ( forget(Old), retractall(owner(Old)) )).

forget(Owner) :-
    forall(retract(covered(_, Owner, _, _, Size)), flag(memo_bytes, Bytes, Bytes - Size)).

%!  memo_holds(+Key, +Path) is semidet.

memo_holds(Key, Path) :-
    once(owner(Owner)),
    term_hash(Key, Hash),
    covered(Hash, Its, After, Stored, _),
    Its == Owner,
    After @< Path,
    fast_term_serialized(Other, Stored),
    Other == Key,
    !.

%!  memo_add(+Key, +After) is det.

memo_add(Key, After) :-
    once(owner(Owner)),
    term_hash(Key, Hash),
    fast_term_serialized(Key, Stored),
    string_length(Stored, Length),
    Size is Length + 200,
    flag(memo_bytes, Bytes, Bytes + Size),
    max_bytes(Max),
    (   Bytes > Max
    ->  retractall(covered(_, _, _, _, _)),
        flag(memo_bytes, _, 0)
    ;   assertz(covered(Hash, Owner, After, Stored, Size))
    ).
