/** <module> Tests on terms that bind no variable */
:- module(identity, [distinct_variables/1, among/2, recall/3]).

%!  distinct_variables(+List) is semidet.
%
%   List holds only variables, and none twice. On a list that was made of distinct variables, this tells that none has
%   since been bound, either to a term or to another of them.

distinct_variables(List) :-
    term_variables(List, Variables),
    Variables == List.

%!  among(+List, +Term) is semidet.
%
%   Some element of List is identical to Term, as by ==/2.

among([Element|Elements], Term) :-
    (   Element == Term
    ->  true
    ;   among(Elements, Term)
    ).

%!  recall(+Pairs, +Term, -Value) is semidet.
%
%   Looks up Term in Pairs, a list of Key-Value. A key matches only if it is the very same term in memory.
%
%   Messages share subterms, and can be exponentially larger as trees. A walk over a message keeps such a list of the
%   subterms that it has seen, so as to visit each of them once.

recall([Key-Value0|Pairs], Term, Value) :-
    (   same_term(Key, Term)
    ->  Value = Value0
    ;   recall(Pairs, Term, Value)
    ).
