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
%   Pairs holds Key-Value, where Key is the same term in memory as Term. Messages share subterms, and can be
%   exponentially larger as trees. A walk over a message keeps such a list of pairs, so as to visit each shared subterm
%   once.

recall([Key-Value0|Pairs], Term, Value) :-
    (   same_term(Key, Term)
    ->  Value = Value0
    ;   recall(Pairs, Term, Value)
    ).
