/** <module> Resolution with selection and subsumption

The selected hypothesis of each waiting clause is resolved with the conclusion of every solved clause whose phase is no
later.

The facts must also relate left and right messages one to one. So if the conclusions of two solved clauses unify on one
side, this adds a clause that derives `bad` if they differ on the other. That is called a clash.
*/
:- module(resolution, [saturate/1, add_source/1, follow/1, is_live/1, parents/2, consequence/3]).

:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [append/3, member/2]).
:- use_module('../attacker/equality').
:- use_module(growth).
:- use_module(kept).
:- use_module(redundancy).
:- use_module(selection).
:- use_module(shelving).
:- use_module(simplification).

:- set_prolog_flag(optimise, true).

%!  add_source(+Source) is det.

add_source(Source) :-
    assertz(pending(Source)).

%!  saturate(-Outcome) is det.
%
%   Adds the clauses of the pending sources and all their consequences, breadth first. Outcome is `saturated`, or
%   `exhausted` if some clause has shown that the sides may differ. An exception may interrupt this at any time: a
%   source stays pending until it is done, and adding it again does no harm.
%
%   @throws saturation(parted(Key)) when it meets such a clause, saturation(reached) when it has reached all the goals
%   that are sought, and the exceptions of growth.pl.

saturate(Outcome) :-
    forall(clause(pending(Source), true, Reference), ( add(Source), erase(Reference) )),
    (   pending(_)
    ->  saturate(Outcome)
    ;   parted(_)
    ->  Outcome = exhausted
    ;   forall(stale_reason(Source, Reference), sig_atomic(( erase(Reference), add_source(Source) ))),
        (   pending(_)
        ->  saturate(Outcome)
        ;   Outcome = saturated
        )
    ).

% The reason why a clause follows is stale if it cites a retired clause. Its source is added again, to get a new one.
stale_reason(Source, Reference) :-
    \+ \+ retired(_),
    clause(reason(Source, Reason), true, Reference),
    \+ \+ ( cites(Reason, Key), retired(Key) ),
    is_live(Source).

%!  follow(+Source) is det.
%
%   Adds the clauses of Source and all their consequences, depth first. They must conclude reached(Goal).

follow(Source) :-
    add(Source),
    findall(Next, retract(pending(Next)), Sources),
    forall(member(Next, Sources), follow(Next)).

%!  is_live(+Source) is semidet.
%   The clauses that Source comes from are still kept.

is_live(model(_)).
is_live(resolvent(Waiting, Solved)) :-
    \+ retired(Waiting),
    \+ retired(Solved).
is_live(clash(Later, Earlier)) :-
    \+ retired(Later),
    \+ retired(Earlier).

add(Source) :-
    findall(Clause, new_clause(Source, Clause), Clauses),
    forall(( member(Clause, Clauses), \+ shelve(Clause, Source) ), admit(Clause, Source)).

new_clause(Source, Clause) :-
    is_live(Source),
    parents(Source, Keys),
    parent_clauses(Keys, Parents),
    \+ ( Parents = [horn(_, _, _, reached(Goal))|_], reached(Goal) ),
    consequence(Source, Parents, Clause0),
    \+ shelve_at_once(Clause0, Source),
    simplified(Clause0, Clause).

%!  parents(+Source, -Keys) is det.

parents(model(Key), [Key]).
parents(resolvent(Waiting, Solved), [Waiting, Solved]).
parents(clash(Later, Earlier), [Later, Earlier]).

parent_clauses(Keys, Parents) :-
    (   Keys = [Key, Key]
    ->  kept_clause(Key, Clause),
        copy_term(Clause, Copy),
        Parents = [Clause, Copy]
    ;   maplist(kept_clause, Keys, Parents)
    ).

%!  consequence(+Source, +Parents, -Clause) is nondet.
%
%   Clause comes from Source, whose parents are the clauses Parents. There is one for each unifier.

consequence(model(_), [Clause], Clause).
consequence(resolvent(_, _), [Waiting, Solved], horn(Hypotheses, Negatives, Marks, Conclusion)) :-
    Waiting = horn([fact(Left, Right, _)|Hypotheses1], Negatives1, Marks1, Conclusion),
    Solved = horn(Hypotheses2, Negatives2, Marks2, fact(GivenLeft, GivenRight, _)),
    unify(Left, GivenLeft),
    unify(Right, GivenRight),
    append(Hypotheses2, Hypotheses1, Hypotheses),
    append(Negatives2, Negatives1, Negatives),
    append(Marks2, Marks1, Marks).
consequence(clash(_, _), [One, Other], horn(Hypotheses, [Differ|Negatives], Marks, bad)) :-
    One = horn(Hypotheses1, Negatives1, Marks1, fact(Left1, Right1, _)),
    Other = horn(Hypotheses2, Negatives2, Marks2, fact(Left2, Right2, _)),
    \+ ( Left1 == Right1, Left2 == Right2 ),
    (   unify(Left1, Left2),
        Differ = unlike([Right1, Right2], [Same, Same])
    ;   unify(Right1, Right2),
        Differ = unlike([Left1, Left2], [Same, Same])
    ),
    append(Hypotheses1, Hypotheses2, Hypotheses),
    append(Negatives1, Negatives2, Negatives),
    append(Marks1, Marks2, Marks).

% Keeps Clause, without its redundant hypotheses, unless it is redundant as a whole.
admit(Clause0, Source) :-
    redundancy(Clause0, Redundancy),
    (   Redundancy = whole(Reason)
    ->  assertz(reason(Source, Reason))
    ;   Redundancy = hypotheses(Reasons),
        without(Reasons, Clause0, Clause, Dropped),
        (   Dropped \== [],
            redundancy(Clause, whole(Reason))
        ->  assertz(reason(Source, Reason))
        ;   keep(Clause, Source, Dropped)
        )
    ).

% A clause that selects nothing is solved if its conclusion is proper. Otherwise all its hypotheses are open, so that
% the attacker can satisfy them, and it shows that the sides may differ. A variable in its conclusion is a message that
% the attacker has already, now paired with a different one. A tuple is left there only if the other side is no such
% tuple.
keep(horn(Hypotheses, Negatives, Marks, Conclusion), Source, Dropped) :-
    must_not_grow([Conclusion|Hypotheses]),
    (   selected(Hypotheses, Conclusion, Selected, Others)
    ->  sig_atomic(keep_waiting(horn([Selected|Others], Negatives, Marks, Conclusion), Source, Dropped, Key)),
        retire_subsumed(Key)
    ;   proper(Conclusion)
    ->  must_not_nest(Conclusion),
        sig_atomic(keep_solved(horn(Hypotheses, Negatives, Marks, Conclusion), Source, Dropped, Key)),
        retire_subsumed(Key)
    ;   Conclusion = reached(Goal)
    ->  reach(Goal)
    ;   subsumed_by_parted(horn(Hypotheses, Negatives, Marks, Conclusion), Source)
    ->  true
    ;   sig_atomic(store(derived(horn(Hypotheses, Negatives, Marks, Conclusion), Source, Dropped), Key)),
        throw(saturation(parted(Key)))
    ).

reach(Goal) :-
    (   reached(Goal)
    ->  true
    ;   assertz(reached(Goal))
    ),
    (   sought(Count),
        findall(Other, reached(Other), Goals),
        length(Goals, Count)
    ->  throw(saturation(reached))
    ;   true
    ).

% A source stays pending when one of its clauses ends the turn, so the next turn meets that clause again.
subsumed_by_parted(Clause, Source) :-
    parted(Key),
    stored(Key, derived(Earlier, Source, _)),
    Earlier =@= Clause.

keep_waiting(Clause, Source, Dropped, Key) :-
    Clause = horn([fact(Left0, Right0, Needed)|_], _, _, Conclusion0),
    outline(Left0, Left),
    outline(Right0, Right),
    conclusion_outline(Conclusion0, Conclusion),
    store(derived(Clause, Source, Dropped), Key),
    assertz(waiting(Left, Right, Conclusion, Needed, Key)),
    assertz(reason(Source, by(Key, []))),
    forall(( solved(Left0, Right0, Phase, Solved), Phase =< Needed ), add_source(resolvent(Key, Solved))).

keep_solved(Clause, Source, Dropped, Key) :-
    Clause = horn(_, _, _, fact(Left0, Right0, Phase)),
    outline(Left0, Left),
    outline(Right0, Right),
    store(derived(Clause, Source, Dropped), Key),
    assertz(solved(Left, Right, Phase, Key)),
    assertz(reason(Source, by(Key, []))),
    forall(( waiting(Left0, Right0, _, Needed, Waiting), Phase =< Needed ), add_source(resolvent(Waiting, Key))),
    findall(Other, ( solved(Left0, _, _, Other) ; solved(_, Right0, _, Other) ), Others0),
    sort(Others0, Others),
    forall(member(Other, Others), add_source(clash(Key, Other))),
    (   builds(Clause)
    ->  assertz(builder(Key))
    ;   true
    ),
    forall(unshelved(fact(Left0, Right0, Phase), Shelved), add_source(Shelved)).
