"""`scale="auto"` against true LLRs, and on inputs of every gain and type."""

import numpy as np
import pytest

import dlscl
from scripts.studies.received_signals import CHANNELS, allowance, errors, receive

pytestmark = pytest.mark.filterwarnings("ignore:.*saturate:dlscl.errors.DlsclWarning", "error::RuntimeWarning")


def nr(channel, payload, coded, preset="nr-plus"):
    return dlscl.load_design(preset, [f"code.nr={channel}", f"code.payload={payload}", f"code.coded={coded}"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "channel", "ebn0_db"),
    [
        (nr("dci", 82, 108), "Rayleigh", 20),
        (nr("dci", 82, 108), "Rayleigh", 40),
        (nr("dci", 40, 108), "Burst of 4", 7),
        (nr("dci", 40, 108), "Burst of 4", 10),
        (nr("dci", 40, 432), "Burst of 1/16", 8),
        (nr("dci", 40, 432), "AWGN", 2.5),
        (nr("uci", 400, 430), "AWGN", 5.2),
        (nr("uci", 189, 1024), "Rayleigh 64-QAM", 5.3),
        (nr("dci", 40, 216, "nr-l8"), "256-QAM", 40),
        (dlscl.load_design("plus-l2"), "Rayleigh", 30),
        (dlscl.load_design("paper-l1"), "64-QAM", 25),
    ],
)
def test_auto_has_at_most_twice_the_errors_of_true_llrs(design, channel, ebn0_db):
    payloads, llrs = receive(design, CHANNELS[channel], ebn0_db, 1000)
    true, auto = (errors(design, payloads, llrs, scale).sum() for scale in (1.0, "auto"))
    assert auto <= allowance(true, len(llrs))


def test_a_long_burst_in_a_clean_signal_is_clipped():
    design, rng = nr("dci", 40, 432), np.random.default_rng(0)
    payloads, llrs = receive(design, CHANNELS["AWGN"], 30, 20)
    llrs[:, 100:172] = 10 * abs(llrs).mean() * rng.standard_normal((20, 72))
    assert not errors(design, payloads, llrs, "auto").any()


@pytest.mark.parametrize("design", [nr("dci", 40, 216), dlscl.load_design("plus-l2", ["arithmetic.kind=float"])])
def test_no_gain_changes_the_result(design):
    _, llrs = receive(design, CHANNELS["Rayleigh"], 6, 20)
    expected = dlscl.quantise(design, llrs, scale="auto")
    for gain, dtype in [
        (2.0**-1000, np.float64),
        (2.0**1000, np.float64),
        (2.0**-90, np.float32),
        (2.0**100, np.float32),
    ]:
        scaled = (gain * llrs.astype(np.float64)).astype(dtype)
        assert np.array_equal(dlscl.quantise(design, scaled, scale="auto"), expected)


@pytest.mark.parametrize(("dtype", "gain"), [(np.int8, 2), (np.int8, 20), (np.int16, 3000), (np.float16, 100)])
def test_coarse_and_saturated_inputs_lose_little(dtype, gain):
    design = nr("dci", 40, 216)
    payloads, llrs = receive(design, CHANNELS["AWGN"], 2.5, 1000)
    limits = np.iinfo(dtype) if np.issubdtype(dtype, np.integer) else np.finfo(dtype)
    words = np.rint(gain * llrs).clip(limits.min, limits.max).astype(dtype)
    assert errors(design, payloads, words, "auto").sum() <= 1.3 * errors(design, payloads, llrs, 1.0).sum()


@pytest.mark.parametrize("marker", [np.inf, 1e300, 1000])
@pytest.mark.parametrize("count", [3, 40])
def test_known_bits_saturate_and_do_not_move_the_others(marker, count):
    design = dlscl.load_design("plus-l2")
    _, llrs = receive(design, CHANNELS["AWGN"], 4, 5)
    known, missing = llrs.astype(np.float64), llrs.copy()
    known[:, :count], missing[:, :count] = marker, 0
    known, missing = (dlscl.quantise(design, each, scale="auto") for each in (known, missing))
    assert (known[:, :count] == 31).all() and not missing[:, :count].any()
    assert abs(known - missing)[:, count:].max() <= 0.25 * abs(missing).max()


@pytest.mark.filterwarnings("ignore::dlscl.errors.DlsclWarning")
def test_frames_with_next_to_nothing_in_them():
    design, llrs = dlscl.load_design("plus-l2"), np.zeros((5, 128))
    llrs[1, 0], llrs[2], llrs[3, :2], llrs[4, :3] = -5e-324, -np.inf, (1e308, -1e-308), (1e-308, -1e308, 1e308)
    quantised = dlscl.quantise(design, llrs, scale="auto")
    assert (quantised * np.sign(llrs) >= 0).all() and not quantised[llrs == 0].any()
    assert quantised.any(axis=1).tolist() == [False, True, True, True, True]
    llrs[0, 7] = np.nan
    with pytest.raises(dlscl.DlsclError, match=r"\[0, 7\] is NaN"):
        dlscl.decode(design, llrs, scale="auto")
