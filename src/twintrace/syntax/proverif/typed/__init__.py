"""Lowers `set ignoreTypes = false`, under which the attacker builds only well-typed terms.

The model is well typed, so the place of a term fixes its type, except in a tuple and on a channel. Only those two are
lowered: each list of component types gets a constructor, and each message on a channel gets a tag for its type,
which inputs match as a pattern. A type converter is a data constructor. Rules and equations stay as they are.

So an input takes a message of another type, and then stops, as in ProVerif's traces. A message without a tag has a
type that no input expects.

The attacker of the result can still put a message where another type T is expected. That gains it nothing. Read a term
at a place of type T as itself if its head gives a T, with its arguments read likewise, and otherwise as a name of the
attacker of type T, a different one for each term. This reading is one to one for each type. It commutes with the rules,
the equations and the patterns, since those are well typed and never match such a term except by a variable. So a run of
the result reads as a typed run. Only the attacker puts a term in a wrong place, so it has a recipe for each such term,
and can compare those recipes itself. Conversely, a typed run is a run of the result.

Exclusive or must take and give one type. Its factors are then read one by one, so equal ones still cancel and no others
do. A factor of another type gets into a sum only if the attacker adds it, so taking it out again gains nothing.

The attacker has no names of the type `nat`. `numbers.py` deals with that.
"""
