/** <module> Guarding against branches that are lost in silence

To a search for attacks, a goal that fails looks like a branch without an attack. A bug such as a missing clause could
therefore prove any equivalence. Under exhaustive/1, each branch must either reach the end of the goal, or be given up
explicitly by no_instance/0. Any other failure raises an error.
*/
:- module(exhaustive, [exhaustive/1, new_branch/0, no_instance/0]).

:- meta_predicate exhaustive(0).

%!  exhaustive(:Goal) is nondet.
%
%   Calls Goal and gives its solutions, while checking that none of its branches fails by accident.
%
%   @throws twintrace(lost_branch) if Goal, or a branch that it opens, fails other than by no_instance/0.

exhaustive(Goal) :-
    new_branch,
    call(Goal),
    mark_reached.

%!  new_branch is det.
%
%   Declares that what follows is one case of a case split, and must not fail in silence. The last case of a split needs
%   no call, because it counts as the rest of the enclosing branch.

new_branch :-
    Branch = reached(false),
    b_setval(twintrace_branch, Branch),
    (   true
    ;   arg(1, Branch, false),
        throw(twintrace(lost_branch))
    ).

%!  no_instance is failure.
%
%   Fails on purpose. The caller knows that no choice of the attacker's takes this branch, or that the branch is of no
%   interest.

no_instance :-
    mark_reached,
    fail.

mark_reached :-
    b_getval(twintrace_branch, Branch),
    nb_setarg(1, Branch, true).
