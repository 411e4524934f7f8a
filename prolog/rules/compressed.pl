/** <module> The compressed semantics: every interleaving of blocks (paper, sections 3 and 4.2) */
:- module(compressed, [move/2]).
:- use_module(twintrace(parts)).

%!  move(+State0, -State) is nondet.
%
%   A move runs one block, on any channel.

move -->
    compressed.
