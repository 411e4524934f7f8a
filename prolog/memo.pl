/** <module> The states whose subtrees hold no attack

Only finished subtrees are recorded, so the table stays true however a search is stopped, split or resumed. Keys are
ground, and are stored with their sharing.
*/
:- module(memo, [open_memo/1, memo_holds/1, memo_add/1]).

:- dynamic finished/2, owner/1.

max_bytes(200_000_000).

%!  open_memo(+Owner) is det.
%
%   Keeps the table if it was made for the same program.

open_memo(Owner) :-
    (   owner(Owner)
    ->  true
    ;   retractall(owner(_)),
        clear,
        assertz(owner(Owner))
    ).

clear :-
    retractall(finished(_, _)),
    nb_setval(memo_bytes, 0).

%!  memo_holds(+Key) is semidet.

memo_holds(Key) :-
    term_hash(Key, Hash),
    finished(Hash, Stored),
    fast_term_serialized(Other, Stored),
    Other == Key,
    !.

%!  memo_add(+Key) is det.

memo_add(Key) :-
    term_hash(Key, Hash),
    fast_term_serialized(Key, Stored),
    string_length(Stored, Size),
    nb_getval(memo_bytes, Bytes0),
    Bytes is Bytes0 + Size + 200,
    max_bytes(Max),
    (   Bytes > Max
    ->  clear
    ;   nb_setval(memo_bytes, Bytes),
        assertz(finished(Hash, Stored))
    ).
