/** <module> Matching the threads of the leading run lazily, in a search by session

The skeleton of a thread is its direction, with public(Channel) or `private`, and the phase that it waits for, if any.
Only threads with equal skeletons can be matched.

A pool is a set of threads with one skeleton that one thread became in one step, such as the copies in `P | P | P`. The
threads of a follower's pool may be matched with those of the lead's pool in any order. No such permutation is listed.
Each thread is only tagged with its pool, and when a thread of the lead acts, the follower forks once for each of its
own threads in that pool.

In this file, a fork is one way for a follower to take the lead's step: fork(Nodes, Others, Supply). The threads that
acted go on as the compiled processes Nodes, and Others are the remaining threads.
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
%
%   Skeleton says what Thread waits to do. It is in(Access) or out(Access), where Access is public(Channel) or
%   `private`. For a thread that waits for phase N it is later(N, Inner), where Inner is the skeleton that it will have
%   then.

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
%   Groups the Threads that one thread of the lead has just become into pools, one for each skeleton. Origin identifies
%   that step, so that its pools differ from all others. Pooled has Pool-Thread for each thread. Pattern has
%   Skeleton-Pool for each, sorted by skeleton: a follower matches the step only if its new threads have just those
%   skeletons.
%
%   Each pool is one term in memory, pool(Identity), so that a fingerprint can rename it everywhere at once, as
%   symmetry.pl renames a name.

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
%   Translates Event, the newest element of the trace, into the step that a run with Frame0 must take. Rule is `out`, or
%   `talk` for an internal communication, or in(Message), where Message is what the input's recipe gives in this frame.
%   For an input, Frame is Frame0 once it has caught up.

event_rule(in(_, Recipe), Frame0, Store, Frame, in(Message)) :-
    catch_up(Store, Frame0, Frame),
    recipe_value(Frame, Recipe, Message).
event_rule(out(_), Frame, _, Frame, out).
event_rule(talk(_, _), Frame, _, Frame, talk).

%!  perform(+Rule, +Threads, -Sent, -Nodes, +Supply0, -Supply) is det.
%
%   Threads take the step Rule (see event_rule/5), and go on as the compiled processes Nodes. There are two threads for
%   an internal communication, and otherwise one. Sent lists the message that the attacker gets, if there is one.

perform(in(Message), [Thread], [], [Next], Supply, Supply) :-
    symbolic(in(Message), Thread, Next, _, _).
perform(out, [Thread], [Message], [Next], Supply0, Supply) :-
    symbolic(out(Message), Thread, Next, Supply0, Supply).
perform(talk, [Sender, Receiver], [], Nodes, Supply0, Supply) :-
    exchange(Sender, Receiver, _, par(Nodes), Supply0, Supply).

%!  become(+Nodes, -Successors, +Supply0, -Supply, +System0, -System) is multi.
%
%   Runs each of the compiled processes Nodes up to its next actions. Successors has, for each of them, the list of
%   threads that it becomes.

become([], [], Supply, Supply, System, System).
become([Node|Nodes], [NewThreads|Successors], Supply0, Supply, System0, System) :-
    tau(Node, Supply0, Supply1, System0, System1, NewThreads, []),
    become(Nodes, Successors, Supply1, Supply, System1, System).

%!  follow(+Followers, +Event, +Pools, +Store, -Views, -Refused) is det.
%
%   Makes the Followers take the lead's Event in every possible way. Pools has the pool of each thread of the lead that
%   acted, and a follower may answer with any of its own threads in that pool.
%
%   The results are listed as Views (see attacker/knowledge.pl), and those that send the same message from the same
%   frame share a view. Refused is `true` if Event is an internal communication that some pair of a follower's threads
%   could not take, because their channels differ.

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

% Lists Sent-Fork for each way to pick one of a follower's threads from each pool, where Fork is the follower after
% those threads have taken the step. Picked holds the threads picked so far, newest first. If a sender and a receiver
% are on different channels, nothing is listed and Refused is bound to `true`.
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

% Picks each thread of Pool in turn, and goes on to the other Pools by picks//4. Before holds the threads already
% passed. The threads are sorted, so identical ones are neighbours, and only the first of them is picked.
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
%   Finishes a step of the followers, which follow/6 began and listed in Views. Each takes its silent steps, and is kept
%   in Followers only if its new threads have the same skeletons as the lead's. Patterns gives those skeletons (see
%   pools/4). Lost is `true` if some follower is dropped, and is otherwise Lost0.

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
    become(Nodes, Successors, Supply0, Supply, System0, System1),
    maplist(by_skeleton, Successors, Sorted),
    (   foldl(fits, Patterns, Sorted, Unordered, Others)
    ->  msort(Unordered, Threads),
        Runs = [run(follower, Threads, Supply)|Rest],
        Lost1 = Lost0
    ;   Runs = Rest,
        Lost1 = true
    ),
    matched_forks(Forks, Patterns, Rest, Lost1, Lost, System1, System).

by_skeleton(NewThreads, Sorted) :-
    map_list_to_pairs(skeleton, NewThreads, Keyed),
    keysort(Keyed, Sorted).

fits([], []) -->
    [].
fits([Skeleton-Pool|Pattern], [Skeleton-Thread|Threads]) -->
    [Pool-Thread],
    fits(Pattern, Threads).

%!  follow_phase(+N, +Group0, -Group) is det.
%
%   Starts phase N in every run of a group Frame-Runs, which holds the followers that share one frame.

follow_phase(N, Frame-Runs0, Frame-Runs) :-
    maplist(run_in_phase(N), Runs0, Runs).

run_in_phase(N, run(Side, Threads0, Supply), run(Side, Threads, Supply)) :-
    convlist(pooled_in_phase(N), Threads0, Unordered),
    msort(Unordered, Threads).

pooled_in_phase(N, Pool-Thread0, Pool-Thread) :-
    in_phase(N, Thread0, Thread).

%!  partners(+Wanted, +Threads, -Partners) is det.
%
%   Gives each thread of the lead one partner among a follower's Threads, from the same pool. Wanted has
%   Tag-(Pool-Thread) for each thread of the lead, where Tag is any term of the caller's, and Partners has Tag-Partner.
%   A partner with the same code is preferred, since it is the likeliest to go on matching.

partners(Wanted, Threads0, Partners) :-
    foldl(partner_with_same_code, Wanted, Partners, Threads0, Threads),
    foldl(any_partner, Wanted, Partners, Threads, []).

partner_with_same_code(Tag-(Pool-Thread), Tag-Partner, Threads0, Threads) :-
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
