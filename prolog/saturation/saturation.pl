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
%   The stored clauses are a finished saturation, which was run with Limits.

:- dynamic proved/1.

%!  saturate(+Strictness, +Public, +Clauses, -Outcome) is det.
%
%   Saturates Clauses, each of which has its own variables even where the list shares them. Strictness is as for
%   limits/3, and Public as for declare_public/1. This need not terminate, and may safely be interrupted. Outcome is one
%   of:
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
%   Each of Clauses concludes reached(Goal). Goals lists those that are derivable from the saturation that saturate/4
%   has just finished. This adds to the stored clauses, so call certificate_json/1 first. Fails if there is no finished
%   saturation, or if terms grow past the limits. May safely be interrupted.

reachable(Given, Goals) :-
    retract(proved(Limits)),
    findall(Clause, ( member(One, Given), merged(One, Clause) ), Clauses),
    catch(saturate_with(Clauses, Limits), saturation(_), fail),
    findall(Goal, reached(Goal), Goals).
