/** <module> Proof of equivalence by saturation

Saturates the Horn clauses of a query. If `bad` does not follow, the kept clauses are a proof that its two sides are
trace equivalent, which Python checks. docs/internals/saturation.md says why.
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
%   The stored clauses are a finished proof, within these limits.

:- dynamic proved/1.

%!  saturate(+Strictness, +Public, +Clauses, -Outcome) is det.
%   Strictness is as for limits/3, and Public as for declare_public/1. The Clauses may share variables, which means nothing.
%   Outcome is `proved`, and certificate_json/1 then has the proof; inconclusive(Copies) if `bad` follows from those
%   copies (see negatives.pl); unsupported(Why) if terms outgrow the limits; or nested(Position) if a name holds itself
%   through that input. Need not end; may be interrupted.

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
%   Clauses conclude reached(Goal), and Goals are those that follow from the proof that saturate/4 has just found.
%   Uses up that proof. Fails without one, or if terms outgrow the limits. May be interrupted.

reachable(Given, Goals) :-
    retract(proved(Limits)),
    findall(Clause, ( member(One, Given), merged(One, Clause) ), Clauses),
    catch(saturate_with(Clauses, Limits), saturation(_), fail),
    findall(Goal, reached(Goal), Goals).
