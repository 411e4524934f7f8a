/** <module> Failure is not a proof

A search for attacks takes a goal that fails for a branch without one, so a missing clause would prove anything. Under
exhaustive/1, each branch must instead reach the end of the goal, or be given up in so many words.
*/
:- module(exhaustive, [exhaustive/1, new_branch/0, no_instance/0]).

:- meta_predicate exhaustive(0).

%!  exhaustive(:Goal) is nondet.
%
%   The solutions of Goal.
%
%   @throws twintrace(lost_branch) if Goal, or a branch that it opens, fails other than by no_instance/0.

exhaustive(Goal) :-
    new_branch,
    call(Goal),
    arrived.

%!  new_branch is det.
%
%   What follows is one case of a split. The last case needs no call: it is what remains of the enclosing branch.

new_branch :-
    Branch = arrived(false),
    b_setval(twintrace_branch, Branch),
    (   true
    ;   arg(1, Branch, false),
        throw(twintrace(lost_branch))
    ).

%!  no_instance is failure.
%
%   Gives up a branch that is of no interest, or that no choice of the attacker's takes.

no_instance :-
    arrived,
    fail.

arrived :-
    b_getval(twintrace_branch, Branch),
    nb_setarg(1, Branch, true).
