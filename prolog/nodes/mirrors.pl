/** <module> Threads that the attacker could run itself

If the lead's threads use no private symbol, and hold nothing but messages that the attacker has recipes for, then they
are a context around its frame. A follower that is the same context around its own, statically equivalent, frame matches
whatever the lead does.
*/
:- module(mirrors, [mirrored/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module('../attacker/deduction').
:- use_module('../attacker/store').
:- use_module('../program').

%!  mirrored(+Groups, +Store) is semidet.
%
%   Groups is the lead's and then the followers', whose frames have caught up.

mirrored([Frame-[run(_, Threads, _)]|Followers], Store) :-
    maplist(public_thread, Threads),
    frame_open(Frame, Store, Open),
    foldl(context(Frame, Open), Threads, Contexts, [], Hidden),
    member(Other-Runs, Followers),
    maplist(unseen(Other), Hidden),
    recipe_value(Other, Contexts, Unordered),
    msort(Unordered, Expected),
    member(run(_, Own, _), Runs),
    msort(Own, Sorted),
    Sorted == Expected,
    !.

public_thread(_-Thread) :-
    arg(2, Thread, Closure),
    functor(Closure, Functor, _),
    public_code(Functor).

% Hidden collects the names that have never left the threads, which the context may as well have made.
context(Frame, Open, Pool-Thread, Pool-Context, Hidden0, Hidden) :-
    Thread =.. [Direction, Channel, Closure],
    Closure =.. [Functor|Values],
    foldl(hole(Frame, Open), Values, Recipes, Hidden0, Hidden),
    Template =.. [Functor|Recipes],
    Context =.. [Direction, Channel, Template].

hole(Frame, Open, Value, Recipe, Hidden0, Hidden) :-
    frame_scope(Frame, Scope),
    (   buildable(Value, Built, Scope, Open)
    ->  Recipe = Built,
        Hidden = Hidden0
    ;   subsumes_term(name(_), Value),
        unseen(Frame, Value),
        Recipe = Value,
        Hidden = [Value|Hidden0]
    ).

unseen(Frame, Name) :-
    frame_scope(Frame, scope(_, _, Entries)),
    frame_parts(Frame, parts(Parts, _)),
    \+ memberchk(Name, Entries),
    \+ memberchk(Name, Parts).
