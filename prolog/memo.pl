/** <module> Remembering which states need no search

A record in the memo has a key and a path (see search.pl). It says that a state with that key may be skipped if it lies
after that path in depth-first order. The path [] comes before every state. A record stays true however the search is
stopped, split or resumed. Keys are ground, and are stored in a form that keeps shared subterms shared.

The procedures for one query alternate among a few compiled programs, so the records of the last few are kept.
*/
:- module(memo, [open_memo/1, memo_holds/2, memo_add/2]).
:- use_module(library(lists)).

% covered(Hash, Program, Path, SerializedKey, Bytes) is one record. owner/1 lists the programs that have records, the
% most recently used first.
:- dynamic covered/5, owner/1.

max_bytes(200_000_000).
max_owners(4).

%!  open_memo(+Owner) is det.
%
%   Later calls of memo_holds/2 and memo_add/2 are about the program whose digest is Owner.

open_memo(Owner) :-
    retractall(owner(Owner)),
    asserta(owner(Owner)),
    findall(Known, owner(Known), Owners),
    max_owners(Max),
    forall(( nth1(Rank, Owners, Old), Rank > Max ), ( forget(Old), retractall(owner(Old)) )).

forget(Owner) :-
    forall(retract(covered(_, Owner, _, _, Size)), flag(memo_bytes, Bytes, Bytes - Size)).

%!  memo_holds(+Key, +Path) is semidet.
%
%   Succeeds if the search may skip the state at Path, whose key is Key: the memo has a record of that key with an
%   earlier path.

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
%
%   Records that a state with Key may be skipped if it lies after the path After, in depth-first order. If the memo is
%   full it is emptied instead, which only makes the search repeat some work.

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
