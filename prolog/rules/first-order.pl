/** <module> The reduced semantics, with constraints read on messages (paper, section 5.3) */
:- module(first_order, [move/2]).
:- use_module(twintrace(parts)).

%!  move(+State0, -State) is nondet.
%
%   A move runs one block, and adds the paper's dependency constraint dep(tr, c). The state is pruned if its constraints
%   have no first-order solution.

move -->
    compressed,
    constrain_by_dep,
    first_order.
