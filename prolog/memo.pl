/** <module> The states that need no search

Each entry says that a state with some key need not be searched if it lies after some path. That stays true however a
search is stopped, split or resumed. Keys are ground, and are stored with their sharing.
*/
:- module(memo, [open_memo/1, memo_holds/2, memo_add/2]).

:- dynamic covered/3, owner/1.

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
    retractall(covered(_, _, _)),
    nb_setval(memo_bytes, 0).

%!  memo_holds(+Key, +Path) is semidet.

memo_holds(Key, Path) :-
    term_hash(Key, Hash),
    covered(Hash, After, Stored),
    After @< Path,
    fast_term_serialized(Other, Stored),
    Other == Key,
    !.

%!  memo_add(+Key, +After) is det.

memo_add(Key, After) :-
    term_hash(Key, Hash),
    fast_term_serialized(Key, Stored),
    string_length(Stored, Size),
    nb_getval(memo_bytes, Bytes0),
    Bytes is Bytes0 + Size + 200,
    max_bytes(Max),
    (   Bytes > Max
    ->  clear
    ;   nb_setval(memo_bytes, Bytes),
        assertz(covered(Hash, After, Stored))
    ).
