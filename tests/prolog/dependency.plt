:- use_module(library(plunit)).
:- use_module('../../prolog/semantics/dependency', [dep/3]).

:- begin_tests(dependency).

% The channel of the block on which the last of Channels depends, if all threads wait from the start.
depends_on(Channels, Found) :-
    findall(block(Channel, Start, Start, 0, _), nth0(Start, Channels, Channel), Oldest),
    reverse(Oldest, Blocks),
    dep(compare, Blocks, Dependency),
    (   Dependency = since(Block)
    ->  arg(1, Block, Found)
    ;   Found = Dependency
    ).

test(in_order, Found == none) :-
    depends_on([a, b, c], Found).

test(diamond, Found == c) :-
    depends_on([a, c, b], Found).

test(over_smaller_channels, Found == c) :-
    depends_on([c, a, b], Found).

test(not_past_its_own_channel, Found == none) :-
    depends_on([c, b, a, b], Found).

test(not_past_the_block_that_started_it, Dependency == none) :-
    dep(compare, [block(a, 2, 1, 2, _), block(c, 0, 0, 0, _)], Dependency).

:- end_tests(dependency).
