/** <module> Keeping several saturations in one worker

One saturation is running, and has its state in the dynamic predicates and the global variables of these modules. When
another takes its turn, that state is moved to the recorded database. The oldest states there are dropped to save
memory, and Python starts such a saturation again if it still wants it.
*/
:- module(suspension, [begin/1, resume/1, discard/0]).

:- use_module(library(apply), [maplist/2, maplist/3]).
:- use_module(library(lists), [member/2]).
:- use_module(library(terms), [term_size/2]).
:- use_module(growth, []).
:- use_module(kept, [keys/1, store/2, stored/2]).
:- use_module(signature, []).

:- dynamic running/1, suspended/3.

% The suspended saturations may take this many cells together, of 8 bytes each.
most_cells(8_000_000).

% The dynamic predicates that hold the state of a saturation.
state(kept:solved(_, _, _, _)).
state(kept:waiting(_, _, _, _, _)).
state(kept:builder(_)).
state(kept:pending(_)).
state(kept:postponed(_)).
state(kept:shelved(_, _, _, _)).
state(kept:reason(_, _)).
state(kept:retired(_)).
state(kept:parted(_)).
state(kept:reached(_)).
state(kept:sought(_)).
state(kept:loop(_)).
state(signature:kind(_, _)).
state(signature:role(_, _)).
state(growth:watched(_)).
state(growth:limit(_, _)).

%!  begin(+Name) is det.
%   Makes Name the running saturation, with an empty state.

begin(Name) :-
    suspend,
    assertz(running(Name)).

%!  resume(+Name) is semidet.
%   Makes Name the running saturation. Fails if this worker does not hold it.

resume(Name) :-
    running(Name),
    !.
resume(Name) :-
    retract(suspended(Name, _, Record)),
    instance(Record, Entries-Facts),
    erase(Record),
    begin(Name),
    forall(member(Entry, Entries), store(Entry, _)),
    maplist(assertz, Facts).

%!  discard is det.
%   Forgets the running saturation.

discard :-
    retractall(running(_)),
    forall(state(Fact), retractall(Fact)),
    keys(Keys),
    maplist(nb_delete, Keys),
    flag(stored_clauses, _, 0).

suspend :-
    (   running(Name)
    ->  keys(Keys),
        maplist(stored, Keys, Entries),
        findall(Fact, ( state(Fact), call(Fact) ), Facts),
        term_size(Entries-Facts, Cells),
        recordz(twintrace_suspended, Entries-Facts, Record),
        asserta(suspended(Name, Cells, Record)),
        discard,
        findall(Other, suspended(Other, _, _), Newest),
        most_cells(Most),
        keep_within(Newest, Most)
    ;   true
    ).

% Drops the suspended saturations that do not fit in Cells. The first is kept whatever its size.
keep_within([], _).
keep_within([Name|Older], Cells) :-
    suspended(Name, Own, _),
    Left is Cells - Own,
    (   Left < 0
    ->  forall(( member(Other, Older), retract(suspended(Other, _, Record)) ), erase(Record))
    ;   keep_within(Older, Left)
    ).
