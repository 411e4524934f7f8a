/** <module> Matching the lead's threads, as late as possible

The *skeleton* of a thread is its direction, with public(Channel) or `private`, and its phase if it sleeps.
A *pool* is the threads of one skeleton that one thread became in one step. Those of a follower may be matched with the
lead's in any way, so each is only tagged with its pool, and when a thread of the lead acts, the follower forks once for
each of its own in that pool.

A fork is fork(Nodes, Others, Supply): the threads that acted go on as Nodes, beside the Others.
*/
:- module(followers,
          [skeleton/2, pools/4, event_rule/5, perform/6, become/6, follow/6, matched/7, follow_phase/3, partners/3]).
:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(pairs)).
:- use_module('../attacker/store').
:- use_module('../attacker/theory').
:- use_module('../semantics/steps').

%!  skeleton(+Thread, -Skeleton) is det.

skeleton(in(Channel, _), in(Access)) :-
    access(Channel, Access).
skeleton(out(Channel, _), out(Access)) :-
    access(Channel, Access).
skeleton(later(N, Thread), later(N, Skeleton)) :-
    skeleton(Thread, Skeleton).

access(Channel, Access) :-
    (   composed(Channel, atom, _, _, _)
    ->  Access = public(Channel)
    ;   Access = private
    ).

%!  pools(+Threads, +Origin, -Pattern, -Pooled) is det.
%
%   Pooled has Pool-Thread for each of the lead's Threads, and Pattern Skeleton-Pool, in order of skeleton. Each pool is
%   one term in memory, pool(Identity), so that a fingerprint can rename it as symmetry.pl does a name.

pools(Threads, Origin, Pattern, Pooled) :-
    pairs_keys_values(Pooled, Pools, Threads),
    maplist(skeleton, Threads, Skeletons),
    pairs_keys_values(Unordered, Skeletons, Pools),
    keysort(Unordered, Pattern),
    foldl(pool(Origin), Pattern, none-_, _).

pool(Origin, Skeleton-Pool, Previous-Same, Skeleton-Pool) :-
    (   Skeleton == Previous
    ->  Pool = Same
    ;   Pool = pool(Origin-Skeleton)
    ).

%!  event_rule(+Event, +Frame0, +Store, -Frame, -Rule) is det.
%
%   What the lead's Event is in one frame: in(Message), `out` or `talk`.

event_rule(in(_, Recipe), Frame0, Store, Frame, in(Message)) :-
    catch_up(Store, Frame0, Frame),
    recipe_value(Frame, Recipe, Message).
event_rule(out(_), Frame, _, Frame, out).
event_rule(talk(_, _), Frame, _, Frame, talk).

%!  perform(+Rule, +Threads, -Sent, -Nodes, +Supply0, -Supply) is det.
%
%   Threads do Rule, and go on as Nodes. Sent lists what the attacker gets.

perform(in(Message), [Thread], [], [Next], Supply, Supply) :-
    symbolic(in(Message), Thread, Next, _, _).
perform(out, [Thread], [Message], [Next], Supply0, Supply) :-
    symbolic(out(Message), Thread, Next, Supply0, Supply).
perform(talk, [Sender, Receiver], [], Nodes, Supply0, Supply) :-
    exchange(Sender, Receiver, _, par(Nodes), Supply0, Supply).

%!  become(+Nodes, -Broods, +Supply0, -Supply, +System0, -System) is multi.
%
%   Each of Broods lists the threads that one of Nodes silently becomes.

become([], [], Supply, Supply, System, System).
become([Node|Nodes], [Brood|Broods], Supply0, Supply, System0, System) :-
    tau(Node, Supply0, Supply1, System0, System1, Brood, []),
    become(Nodes, Broods, Supply1, Supply, System1, System).

%!  follow(+Followers, +Event, +Pools, +Store, -Views, -Refused) is det.
%
%   Views holds the forks in which a thread of each of Pools does Event. Those that send the same message share a view.
%   Refused is `true` if some two such threads could not talk.

follow(Followers, Event, Pools, Store, Views, Refused) :-
    foldl(follow_group(Event, Pools, Store, Refused), Followers, Views, []),
    ignore(Refused = false).

follow_group(Event, Pools, Store, Refused, Frame0-Runs) -->
    { event_rule(Event, Frame0, Store, Frame, Rule),
      foldl(run_forks(Pools, Rule, Refused), Runs, Pairs, []),
      keysort(Pairs, Sorted),
      group_pairs_by_key(Sorted, BySent)
    },
    foldl(view(Frame), BySent).

view(Frame, Sent-Forks) -->
    [view(Frame, Sent, Forks)].

run_forks(Pools, Rule, Refused, run(_, Threads, Supply)) -->
    picks(Pools, [], Threads, step(Rule, Supply, Refused)).

% Picked holds a thread for each earlier pool, newest first.
picks([], Picked, Others, step(Rule, Supply0, Refused)) -->
    (   { Picked = [in(Channel, _), out(Other, _)], Channel \== Other }
    ->  { Refused = true }
    ;   { reverse(Picked, Threads),
          perform(Rule, Threads, Sent, Nodes, Supply0, Supply)
        },
        [Sent-fork(Nodes, Others, Supply)]
    ).
picks([Pool|Pools], Picked, Threads, Step) -->
    pick(Threads, [], Pool, Pools, Picked, Step).

% Threads are in order, so copies are neighbours, and count once.
pick([], _, _, _, _, _) -->
    [].
pick([Own-Thread|After], Before, Pool, Pools, Picked, Step) -->
    (   { Own == Pool,
          \+ ( Before = [Previous|_], Previous == Own-Thread )
        }
    ->  { foldl(restore, Before, After, Others) },
        picks(Pools, [Thread|Picked], Others, Step)
    ;   []
    ),
    pick(After, [Own-Thread|Before], Pool, Pools, Picked, Step).

restore(Thread, Threads, [Thread|Threads]).

%!  matched(+Views, +Patterns, -Followers, +Lost0, -Lost, +Store0, -Store) is multi.
%
%   Followers holds the forks of Views whose nodes become threads that fit Patterns. Lost is `true` if one does not.

matched([], _, [], Lost, Lost, Store, Store).
matched([view(Frame0, _, Forks)|Views], Patterns, Followers, Lost0, Lost, Store0, Store) :-
    matched_forks(Forks, Patterns, Runs, Lost0, Lost1, at(Frame0, Store0), at(Frame, Store1)),
    (   Runs == []
    ->  Followers = Rest
    ;   Followers = [Frame-Runs|Rest]
    ),
    matched(Views, Patterns, Rest, Lost1, Lost, Store1, Store).

matched_forks([], _, [], Lost, Lost, System, System).
matched_forks([fork(Nodes, Others, Supply0)|Forks], Patterns, Runs, Lost0, Lost, System0, System) :-
    become(Nodes, Broods, Supply0, Supply, System0, System1),
    maplist(by_skeleton, Broods, Sorted),
    (   foldl(fits, Patterns, Sorted, Unordered, Others)
    ->  msort(Unordered, Threads),
        Runs = [run(follower, Threads, Supply)|Rest],
        Lost1 = Lost0
    ;   Runs = Rest,
        Lost1 = true
    ),
    matched_forks(Forks, Patterns, Rest, Lost1, Lost, System1, System).

by_skeleton(Brood, Sorted) :-
    map_list_to_pairs(skeleton, Brood, Keyed),
    keysort(Keyed, Sorted).

fits([], []) -->
    [].
fits([Skeleton-Pool|Pattern], [Skeleton-Thread|Threads]) -->
    [Pool-Thread],
    fits(Pattern, Threads).

%!  follow_phase(+N, +Group0, -Group) is det.

follow_phase(N, Frame-Runs0, Frame-Runs) :-
    maplist(run_in_phase(N), Runs0, Runs).

run_in_phase(N, run(Side, Threads0, Supply), run(Side, Threads, Supply)) :-
    convlist(pooled_in_phase(N), Threads0, Unordered),
    msort(Unordered, Threads).

pooled_in_phase(N, Pool-Thread0, Pool-Thread) :-
    in_phase(N, Thread0, Thread).

%!  partners(+Wanted, +Threads, -Partners) is det.
%
%   Wanted has Tag-Thread for each thread of the lead, and Partners has Tag-Partner, for one of the follower's Threads.

partners(Wanted, Threads0, Partners) :-
    foldl(twin, Wanted, Partners, Threads0, Threads),
    foldl(any_partner, Wanted, Partners, Threads, []).

twin(Tag-(Pool-Thread), Tag-Partner, Threads0, Threads) :-
    arg(2, Thread, Closure),
    functor(Closure, Functor, _),
    (   select(Own-Partner, Threads0, Threads),
        Own == Pool,
        arg(2, Partner, Other),
        functor(Other, Functor, _)
    ->  true
    ;   Threads = Threads0
    ).

any_partner(_-(Pool-_), _-Partner, Threads0, Threads) :-
    (   var(Partner)
    ->  selectchk(Pool-Partner, Threads0, Threads)
    ;   Threads = Threads0
    ).
