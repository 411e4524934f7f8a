/** <module> Tests on terms that bind nothing */
:- module(identity, [distinct_variables/1, among/2, recall/3]).

%!  distinct_variables(+List) is semidet.
%
%   True of a list of variables as long as none has been bound, to a term or to another one.

distinct_variables(List) :-
    term_variables(List, Variables),
    Variables == List.

%!  among(+List, +Term) is semidet.

among([Element|Elements], Term) :-
    (   Element == Term
    ->  true
    ;   among(Elements, Term)
    ).

%!  recall(+Pairs, +Term, -Value) is semidet.
%
%   Pairs holds Term-Value for this very copy of Term. Messages share subterms, and are exponential as trees, so every
%   walk remembers where it has been.

recall([Key-Value0|Pairs], Term, Value) :-
    (   same_term(Key, Term)
    ->  Value = Value0
    ;   recall(Pairs, Term, Value)
    ).
