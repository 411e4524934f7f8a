"""The checker accepts real certificates, and rejects damaged ones."""

from dataclasses import replace

import pytest

from tests.proofs.certificates import certified
from twintrace.proofs.checker import Rejected, check

MODEL = """free c, a, b. free k [private]. fun senc/2. reduc sdec(senc(x,y),y) -> x.
let P(v) = new n; out(c,senc((n,v),k)). query trace_equiv(P(a),P(b))."""


def test_a_real_certificate_is_accepted_but_not_without_its_clauses():
    translation, certificate = certified(MODEL)
    check(translation, certificate)
    with pytest.raises(Rejected):
        check(translation, replace(certificate, waiting=()))
