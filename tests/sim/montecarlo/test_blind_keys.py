"""How `code.any_rnti` and `decoder.early_stop` enter a simulation."""

import pytest

import dlscl
from dlscl_sim import simulate
from dlscl_sim.montecarlo.fingerprints import fingerprint, other_design

DCI = {"code.nr": "dci", "code.payload": 39, "code.coded": 108, "code.rnti": 0x4601}


def design_of(keys):
    return dlscl.load_design("nr-plus", DCI | keys)


@pytest.mark.slow
def test_with_any_rnti_noise_passes_no_more_than_eight_words_can_pass_eight_bits():
    (point,) = simulate(design_of({"code.any_rnti": True}), 4, false_passes="noise", errors=10**6, max_frames=4000)
    assert point.bound == 8 / 2**8 and point.bound / 20 < point.rate < point.bound


def test_with_any_rnti_another_rnti_is_no_false_pass():
    with pytest.raises(dlscl.DlsclError, match="a DCI for any RNTI is good"):
        simulate(design_of({"code.any_rnti": True}), 4, false_passes=0x4609)


def test_counts_of_the_guard_that_did_not_count_words_are_not_continued():
    released = "94de58ce8d87449c4fbb6b5ca209000b"  # what release 0.2.0 stores for this design
    design = design_of({"code.any_rnti": True})
    assert fingerprint(design) != released and "0.2.0" in other_design(design, design.to_dict(), released)


def test_counts_are_continued_only_where_the_keys_change_none():
    def same(keys, change):
        return fingerprint(design_of(keys)) == fingerprint(design_of(keys | change))

    assert same({}, {"decoder.early_stop": False}) and same({"decoder.retries": 0}, {"decoder.early_stop": True})
    assert not same({"decoder.retries": 0}, {"decoder.early_stop": False})
    assert not same({}, {"code.any_rnti": True}) and not same({}, {"arithmetic.input_bits": None})
