/** <module> The reduced semantics, with constraints read on recipes (paper, section 5.1) */
:- module(second_order, [move/2]).
:- use_module(twintrace(parts)).

%!  move(+State0, -State) is nondet.
%
%   A move runs one block, and adds the paper's dependency constraint dep(tr, c). The state is pruned if its constraints
%   have no second-order solution.

move -->
    compressed,
    constrain_by_dep,
    second_order.
