/** <module> The state of the saturation that is running

Each clause is stored under a key, which is an atom made of digits. It lives in a global variable, where a shared
subterm takes its space once, and where it can be unified without a copy being made. Backtracking undoes that.

A kept clause is waiting if it has a selected hypothesis, which is then its first, and solved if it has none. Prolog
facts index them by outlines (see outline/2), so a look-up gives candidates, which must then be unified in full.
*/
:- module(kept,
          [ store/2, stored/2, kept_clause/2, keys/1,
            solved/4, waiting/5, builder/1, shelved/4, pending/1, postponed/1, reason/2, retired/1, parted/1, reached/1,
            sought/1, loop/1,
            outline/2, conclusion_outline/2
          ]).

:- use_module('../attacker/equality', [commutation_head/1]).

:- set_prolog_flag(optimise, true).

%!  solved(?Left, ?Right, ?Phase, ?Key) is nondet.
%   A solved clause, whose conclusion has the outline fact(Left, Right, Phase). Neither side is a variable or a tuple.

%!  waiting(?Left, ?Right, ?Conclusion, ?Phase, ?Key) is nondet.
%   A waiting clause, whose selected hypothesis has the outline fact(Left, Right, Phase). Conclusion is as for
%   conclusion_outline/2.

%!  pending(?Source) is nondet.
%   The clauses that come from Source are still to be added, in this order. Source is model(Key) for a clause of the
%   model, or resolvent(Waiting, Solved) or clash(Later, Earlier) for those that follow from two kept clauses.

%!  postponed(?Source) is nondet.
%   Source is to be added only after a proof.

%!  builder(?Key) is nondet.
%   The solved clause under Key applies a symbol to its hypotheses (see builds/1).

%!  shelved(?Outline, ?Side, ?Phase, ?Source) is nondet.
%   A clause from Source is set aside until a solved clause gives a message of this Outline on that Side, by Phase.

%!  reason(?Source, ?Reason) is nondet.
%   A clause from Source follows from the kept clauses, as Reason says (see redundancy.pl).

%!  retired(?Key) is nondet.
%   The clause under Key is kept no longer, since a later one subsumes it.

%!  parted(?Key) is nondet.
%   The clause under Key shows that the sides may differ.

%!  reached(?Goal) is nondet.
%   The conclusion reached(Goal) has been derived.

%!  sought(?Count) is semidet.
%   The saturation is of no use once this many goals are reached.

%!  loop(?Fact) is nondet.
%   Some clause turns the hypothesis Fact into a strict instance of itself (see selection.pl).

:- dynamic solved/4, waiting/5, builder/1, shelved/4, pending/1, postponed/1.
:- dynamic reason/2, retired/1, parted/1, reached/1, sought/1, loop/1.

%!  store(+Entry, -Key) is det.
%
%   Stores a copy of Entry under a new Key. Entry is model(Clause, Facts), where Facts has all the hypotheses that were
%   written, or derived(Clause, Source, Dropped) for a clause that came from Source. Dropped has Fact-Reason for each
%   hypothesis that it lost since the others imply it.

store(Entry, Key) :-
    flag(stored_clauses, Number, Number + 1),
    atom_number(Key, Number),
    nb_setval(Key, Entry).

%!  stored(+Key, -Entry) is det.
%!  kept_clause(+Key, -Clause) is det.
%
%   These give the stored term itself. So copy it, or bind its variables only until Prolog backtracks.

stored(Key, Entry) :-
    nb_getval(Key, Entry).

kept_clause(Key, Clause) :-
    nb_getval(Key, Entry),
    arg(1, Entry, Clause).

%!  keys(-Keys) is det.
%   Keys lists the keys in use, oldest first.

keys(Keys) :-
    flag(stored_clauses, Count, Count),
    Last is Count - 1,
    findall(Key, ( between(0, Last, Number), atom_number(Key, Number) ), Keys).

%!  outline(+Message, -Outline) is det.
%
%   Outline has the top few levels of Message, and distinct variables below those and below a symbol that may commute.
%   So it unifies, by plain unification and without a cycle, with every term that Message unifies with.

outline(Message, Outline) :-
    outline(Message, 4, Outline).

outline(Message, Depth, Outline) :-
    (   compound(Message)
    ->  compound_name_arity(Message, Functor, Arity),
        compound_name_arity(Outline, Functor, Arity),
        (   ( Depth =:= 1 ; commutation_head(Message) )
        ->  true
        ;   Below is Depth - 1,
            outline_arguments(Arity, Message, Below, Outline)
        )
    ;   var(Message)
    ->  true
    ;   Outline = Message
    ).

outline_arguments(Position, Message, Depth, Outline) :-
    (   Position =:= 0
    ->  true
    ;   arg(Position, Message, Argument),
        arg(Position, Outline, Part),
        outline(Argument, Depth, Part),
        Previous is Position - 1,
        outline_arguments(Previous, Message, Depth, Outline)
    ).

%!  conclusion_outline(+Conclusion, -Outline) is det.
%
%   Outline unifies with each conclusion that a clause with this Conclusion may subsume. For `bad`, that is any.

conclusion_outline(bad, _).
conclusion_outline(reached(Goal), reached(Goal)).
conclusion_outline(fact(Left, Right, _), fact(LeftOutline, RightOutline, _)) :-
    outline(Left, LeftOutline),
    outline(Right, RightOutline).
