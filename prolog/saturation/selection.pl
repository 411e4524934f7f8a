/** <module> Which hypothesis to resolve on

Any choice is sound, so long as a clause that concludes no proper fact selects a hypothesis whenever it has one that is
not open. The choice decides how fast the saturation ends, and whether it does.
*/
:- module(selection, [selected/4, proper/1, forget_loops/0]).

:- use_module(library(pairs), [pairs_values/2]).
:- use_module(library(terms), [term_size/2]).
:- use_module(kept, [solved/6]).
:- use_module(signature).
:- use_module(simplification, [open_fact/1]).

%!  loop(?Form) is nondet.
%   Some clause turns a fact into a larger one of the same form. Form is the hash of that hypothesis.

:- dynamic loop/1.

forget_loops :-
    retractall(loop(_)).

%!  proper(+Conclusion) is semidet.
%   Conclusion is a fact with neither a variable nor a tuple on either side.

proper(fact(Left, Right, _)) :-
    nonvar(Left),
    nonvar(Right),
    \+ tuple(Left),
    \+ tuple(Right).

%!  selected(+Hypotheses, +Conclusion, -Selected, -Others) is semidet.
%   Selects the hypothesis that is likely to have the fewest resolvents: a secret, then one that is made from a
%   secret, then one that few solved clauses give so far, then the largest. Never an open one, and none that would
%   unroll a loop if the clause can serve as it is. Fails if none is left.

selected(Hypotheses, Conclusion, Selected, Others) :-
    weighed(Hypotheses, Conclusion, Weighed),
    sort(1, @>=, Weighed, [Weight-Selected|Rest]),
    Weight \== 0,
    pairs_values(Rest, Others).

weighed([], _, []).
weighed([Fact|Facts], Conclusion, [Weight-Fact|Weighed]) :-
    weight(Fact, Conclusion, Weight),
    weighed(Facts, Conclusion, Weighed).

%   In the standard order, a compound is greater than any number.

weight(Fact, Conclusion, Weight) :-
    Fact = fact(Left, Right, _),
    (   open_fact(Fact)
    ->  Weight = 0
    ;   looping(Fact, Conclusion)
    ->  (   proper(Conclusion)
        ->  Weight = 0
        ;   Weight = 1
        )
    ;   secrecy(Left, Right, Secrecy),
        findall(Number, solved(Left, Right, _, _, _, Number), Givers),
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

looping(Fact, _) :-
    \+ \+ loop(_),
    variant_sha1(Fact, Form),
    loop(Form).
looping(Fact, Conclusion) :-
    copy_term(Fact, General),
    subsumes_term(General, Conclusion),
    Fact \=@= Conclusion,
    variant_sha1(Fact, Form),
    assertz(loop(Form)).
