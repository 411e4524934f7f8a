/** <module> The reduced semantics, with constraints read on recipes (paper, section 5.1) */
:- module(second_order, [move/2]).
:- use_module(twintrace(parts)).

move -->
    compressed,
    constrain_by_dep,
    second_order.
