"""A small decoder's Verilog is proved equal to Amaranth's netlist, and a mutant is not."""

import os

import pytest

from scripts.signoff.equivalence import MUTATIONS, SMALL, design_of, find_abc, prove


@pytest.fixture(autouse=True)
def abc():
    if not find_abc():
        (pytest.fail if os.environ.get("DLSCL_REQUIRE_ABC") else pytest.skip)("ABC is not installed")


def test_a_decoder_is_proved():
    outcome = prove("decoder", design_of(SMALL))
    assert outcome.verdict == "proved" and outcome.flip_flops > 1000


@pytest.mark.parametrize("mutation", MUTATIONS)
def test_a_mutant_has_a_counterexample(mutation):
    assert (
        prove("encoder", design_of(SMALL | {"code.length": 64, "code.payload": 24}), mutation).verdict
        == "counterexample"
    )
