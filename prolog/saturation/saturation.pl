/** <module> Proving equivalence by saturation of Horn clauses

If `bad` is not derivable from the clauses of a query, its two sides are trace equivalent. The saturated set of clauses
is then a certificate, which Python checks. docs/internals/saturation.md has the argument.
*/
:- module(saturation, [saturate/4, reachable/2]).

:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [member/2]).
:- use_module(copies).
:- use_module(growth).
:- use_module(kept).
:- use_module(resolution).
:- use_module(selection, [forget_loops/0]).
:- use_module(signature).

%!  proved(?Limits) is semidet.
%
%   Holds if the stored clauses are those of a saturation that finished without deriving `bad`. Limits are the limits on
%   growth that it ran with.

:- dynamic proved/1.

%!  saturate(+Strictness, +Public, +Clauses, -Outcome) is det.
%
%   Saturates Clauses under resolution. The variables of each clause are its own, even if the list uses one variable in
%   several clauses. Strictness is `strict` or `relaxed` (see limits/3 in growth.pl), and Public lists the attacker's
%   symbols (see declare_public/1 in signature.pl). The saturation need not terminate, and may safely be interrupted.
%   Outcome is one of:
%
%     | proved               | `bad` is not derivable. certificate_json/1 then gives the certificate               |
%     | inconclusive(Copies) | `bad` is derivable, from those copies of replicated processes (see negatives.pl)    |
%     | unsupported(Why)     | Terms grew past the limits                                                          |
%     | nested(Position)     | A name occurs inside itself, through the input at Position (see growth.pl)          |

saturate(Strictness, Public, Clauses, Outcome) :-
    retractall(proved(_)),
    forget_aliases,
    forget_clauses,
    forget_loops,
    declare_public(Public),
    catch(( prove(Strictness, Clauses), Outcome0 = proved ), saturation(Outcome0), true),
    !,
    Outcome = Outcome0.

prove(Strictness, Given) :-
    maplist(copy_term, Given, Apart),
    limits(Strictness, Apart, Limits),
    choose_aliases(Apart),
    maplist(merged, Apart, Clauses),
    saturate_with(Clauses, Limits),
    assertz(proved(Limits)).

%!  reachable(+Clauses, -Goals) is semidet.
%
%   Finds out, after a proof, which actions of the model may run. Each of Clauses concludes reached(Goal), and Goals
%   lists each Goal that is derivable from the saturation that saturate/4 has just finished.
%
%   This adds to the stored clauses, so call certificate_json/1 first. It fails if there is no finished saturation, or
%   if terms grow past the limits, and may safely be interrupted.

reachable(Given, Goals) :-
    retract(proved(Limits)),
    findall(Clause, ( member(One, Given), merged(One, Clause) ), Clauses),
    catch(saturate_with(Clauses, Limits), saturation(_), fail),
    findall(Goal, reached(Goal), Goals).
