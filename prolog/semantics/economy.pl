/** <module> Two reductions for the searches whose blocks are on the labels of threads

docs/internals/reductions.md says why each of them keeps an attack.
*/
:- module(economy, [representative_channel/2, useless_block/1]).
:- use_module(library(lists)).
:- use_module(focusing).
:- use_module(state).

%!  representative_channel(+State, -Channel) is multi.
%
%   Channel is, in turn, the label of each thread that may begin the next block, and then phase(_) for a change of
%   phase. Of equal threads, only the least label is given. By session, threads are equal only within one pool. While
%   some thread waits to output, Channel stays unbound, since outputs come first.

representative_channel(State, Channel) :-
    threads(State, Threads),
    (   memberchk(thread(out(_), _, _), Threads)
    ->  true
    ;   sort(1, @<, Threads, ByChannel),
        sort(3, @<, ByChannel, Kinds),
        sort(1, @<, Kinds, Least),
        member(thread(in(Channel), _, _), Least)
    ;   Channel = phase(_)
    ).

%!  useless_block(+State) is semidet.
%
%   The newest block gave the attacker no new knowledge, ruled out no matching, and left no thread.

useless_block(State) :-
    blocks(State, [Block|_]),
    block_start(Block, Start),
    block_time(Block, Time),
    state_time(State, Time),
    \+ lost_since(State, Start),
    threads(State, Threads),
    \+ ( Threads = [thread(_, Born, _)|_], Born > Start ).
