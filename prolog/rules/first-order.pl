/** <module> The reduced semantics, with constraints read on messages (paper, section 5.3) */
:- module(first_order, [move/2]).
:- use_module(twintrace(parts)).

move -->
    compressed,
    constrain_by_dep,
    first_order.
