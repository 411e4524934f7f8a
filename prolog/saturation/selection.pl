/** <module> The selection function: which hypothesis to resolve on

Any selection is sound, with one condition. Take a clause that concludes `bad`, or anything else but a fact with neither
a variable nor a tuple on either side. It must select a hypothesis, unless all its hypotheses are open, that is, have a
variable on both sides. The selection decides whether the saturation terminates, and how fast.
*/
:- module(selection, [selected/4, proper/1]).

:- use_module(library(pairs), [pairs_values/2]).
:- use_module(library(terms), [term_size/2]).
:- use_module(kept, [loop/1, solved/4]).
:- use_module(signature).
:- use_module(simplification, [open_fact/1]).

%!  proper(+Conclusion) is semidet.
%   Conclusion is a fact with neither a variable nor a tuple on either side.

proper(fact(Left, Right, _)) :-
    nonvar(Left),
    nonvar(Right),
    \+ tuple(Left),
    \+ tuple(Right).

%!  selected(+Hypotheses, +Conclusion, -Selected, -Others) is semidet.
%
%   Selected is the hypothesis that is likely to have the fewest resolvents, and Others are the rest. Fails if none is
%   selected, and the clause is then solved.
%
%   The first choice is a message whose head symbol the attacker cannot apply, and the second a message with such an
%   argument. Ties go to the fact that the fewest solved clauses give so far, and then to the largest. A hypothesis with
%   a variable on both sides is never selected. One on which resolution would never end (see looping/2) is selected only
%   as a last resort, and only if Conclusion fails proper/1 or is a goal.

selected(Hypotheses, Conclusion, Selected, Others) :-
    weighed(Hypotheses, Conclusion, Weighed),
    sort(1, @>=, Weighed, [Weight-Selected|Rest]),
    Weight \== 0,
    pairs_values(Rest, Others).

weighed([], _, []).
weighed([Fact|Facts], Conclusion, [Weight-Fact|Weighed]) :-
    weight(Fact, Conclusion, Weight),
    weighed(Facts, Conclusion, Weighed).

% Weight says how good a hypothesis Fact is to select, in a clause with this Conclusion. The one of greatest weight is
% selected, and one of weight 0 never is. A weight is 0, 1 or a term weight(Secrecy, Rarity, Size), which the standard
% order of terms puts above any number.
weight(Fact, Conclusion, Weight) :-
    Fact = fact(Left, Right, _),
    (   open_fact(Fact)
    ->  Weight = 0
    ;   looping(Fact, Conclusion)
    ->  (   proper(Conclusion),
            \+ ( Conclusion = fact(Goal, _, _), goal(Goal) )
        ->  Weight = 0
        ;   Weight = 1
        )
    ;   secrecy(Left, Right, Secrecy),
        findall(Key, solved(Left, Right, _, Key), Givers),
        length(Givers, Count),
        Rarity is -Count,
        term_size(Fact, Size),
        Weight = weight(Secrecy, Rarity, Size)
    ).

secrecy(Left, Right, Secrecy) :-
    (   ( secret(Left) ; secret(Right) )
    ->  Secrecy = 2
    ;   ( has_secret_argument(Left) ; has_secret_argument(Right) )
    ->  Secrecy = 1
    ;   Secrecy = 0
    ).

has_secret_argument(Message) :-
    compound(Message),
    arg(_, Message, Argument),
    secret(Argument).

% Some clause turns Fact into a strict instance of itself, as in fact(f(X), ...) -> fact(f(f(X)), ...). Resolving on
% such a hypothesis would never end.
looping(Fact, _) :-
    loop(Known),
    Known =@= Fact.
looping(Fact, Conclusion) :-
    Conclusion = fact(_, _, _),
    copy_term(Fact, General),
    subsumes_term(General, Conclusion),
    Fact \=@= Conclusion,
    assertz(loop(Fact)).
