/** <module> Ending a search by session when the attacker could run the remaining threads itself

Suppose that the threads of the leading run use no private symbol, and hold only messages that the attacker can deduce.
Then they are a public context applied to the frame. If a follower is the same context applied to its own frame, which
is statically equivalent, it can match whatever the leading run does. Such a follower is called a mirror.
*/
:- module(mirrors, [mirrored/2]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module('../attacker/deduction').
:- use_module('../attacker/store').
:- use_module('../program').

%!  mirrored(+Groups, +Store) is semidet.
%
%   Succeeds if some follower is a mirror of the lead, and so can match whatever the lead does. Groups lists the runs as
%   Frame-Runs, with the lead first (see sessions_groups/2). The frames must have caught up.

mirrored([Frame-[run(_, Threads, _)]|Followers], Store) :-
    maplist(public_thread, Threads),
    frame_open(Frame, Store, Open),
    foldl(context(Frame, Open), Threads, Contexts, [], Hidden),
    member(Other-Runs, Followers),
    maplist(absent_from_frame(Other), Hidden),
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

% Context is Thread with each message of its closure replaced by a recipe for that message. A name that occurs in no
% entry may stay as it is, since a public process could have made that name itself. Hidden collects those names. Fails
% if the thread holds any other message that the attacker cannot build.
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
        absent_from_frame(Frame, Value),
        Recipe = Value,
        Hidden = [Value|Hidden0]
    ).

absent_from_frame(Frame, Name) :-
    frame_scope(Frame, scope(_, _, Entries)),
    frame_parts(Frame, parts(Parts, _)),
    \+ memberchk(Name, Entries),
    \+ memberchk(Name, Parts).
