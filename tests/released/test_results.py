"""Without the guard, each released preset and stored design still gives the released results, bit for bit."""

import pytest

import dlscl
from tests.released import pinned, results

CASES = pinned("results")
every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join([case["design"], *case["overrides"]]))
pytestmark = pytest.mark.filterwarnings("ignore::dlscl.DlsclWarning")


def design_of(case):
    """Only the nr presets have gained the guard, so the others are taken as they come."""
    has_guard = case["design"].startswith("nr-") or case["design"] == "dci.toml"
    return dlscl.load_design(case["design"], case["overrides"] + ["decoder.guard=false"] * has_guard)


@every_case
def test_the_encoder_and_the_kernels(case, stored):
    design = design_of(case)
    assert results.digest(results.codewords(design)) == case["codewords"]
    assert results.digests(results.by_the_kernels(design, case["level"])) == case["kernels"]


@pytest.mark.slow
@every_case
def test_the_reference_decoder(case, stored):
    assert results.digests(results.by_the_reference(design_of(case), case["level"])) == case["reference"]


def test_the_frames_are_noisy_enough_to_tell_decoders_apart():
    assert all(case["retried"] > 100 and case["mended"] >= 3 for case in CASES)
    case = next(case for case in CASES if case["design"] == "paper-l1")
    for change in ("decoder.retries=7", "arithmetic.beta_fraction_bits=7", "arithmetic.llr_bits=6"):
        changed = dlscl.load_design("paper-l1", [change])
        assert (
            results.digests(results.by_the_kernels(changed, case["level"]))["attempts"] != case["kernels"]["attempts"]
        )
