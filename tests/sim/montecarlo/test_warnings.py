"""Runs that are legal, but probably not what was meant."""

import re
import warnings

import numpy as np
import pytest

import dlscl
from dlscl.channel_losses import lost_shares
from dlscl_sim import simulate, sweep_widths
from dlscl_sim.montecarlo.ranges import parse_ebn0

pytestmark = pytest.mark.filterwarnings("error::dlscl.DlsclWarning")


def nr(channel, payload, coded):
    return [f"code.nr={channel}", f"code.payload={payload}", f"code.coded={coded}"]


LOSSY = [
    ("paper-l8", ["arithmetic.fraction_bits=5"], 4, "saturate at ±0.96875"),
    ("nr-l8", nr("uci", 13, 8192), 3, "lie within ±0.125 and round to zero"),
]


@pytest.mark.parametrize(("preset", "overrides", "ebn0_db", "loss"), LOSSY)
def test_simulate_warns_as_decode_does(preset, overrides, ebn0_db, loss):
    design = dlscl.load_design(preset, overrides)
    llrs = dlscl.transmit(design, np.zeros((200, design.scheme.payload_bits), int), ebn0_db)
    with pytest.warns(dlscl.DlsclWarning, match=loss):
        dlscl.quantise(design, llrs)
    with pytest.warns(dlscl.DlsclWarning, match=f"at {ebn0_db} dB, .*{loss}: .*arithmetic.fraction_bits"):
        simulate(design, ebn0_db, max_frames=64)
    steps = abs(llrs) * design.numbers.scale
    counted = np.mean(steps > design.numbers.channel_limit), np.mean(steps < 0.5)
    assert lost_shares(design, ebn0_db) == pytest.approx(counted, abs=0.01)
    simulate(dlscl.load_design(design, ["arithmetic.kind=float"]), ebn0_db, max_frames=64)


def test_rounding_is_reported_as_long_as_it_costs_much():
    """Only 47% round to zero here, yet the FER is five times that of floating point."""
    with pytest.warns(dlscl.DlsclWarning, match="47% of the LLRs"):
        simulate(dlscl.load_design("nr-l8", nr("uci", 13, 8192)), 5, max_frames=64)


def test_a_wide_input_is_rounded_twice():
    long_repetition = nr("uci", 13, 8192)
    simulate(dlscl.load_design("nr-plus", long_repetition), 3, max_frames=64)
    with pytest.warns(dlscl.DlsclWarning, match="±0.0625 and round to zero: raise arithmetic.input_bits"):
        simulate(dlscl.load_design("nr-plus", [*long_repetition, "arithmetic.input_bits=7"]), -2, max_frames=64)
    coarse_channel = ["arithmetic.fraction_bits=0", "arithmetic.input_bits=12"]
    with pytest.warns(dlscl.DlsclWarning, match="after rate recovery lie within ±0.5 .*raise arithmetic.fraction_bits"):
        simulate(dlscl.load_design("nr-plus", [*long_repetition, *coarse_channel]), 1, max_frames=64)


LONG = ["code.length=4096", "code.payload=128", "code.crc=crc16", "decoder.retries=0", "decoder.beta="]


@pytest.mark.slow
@pytest.mark.parametrize("fraction_bits", [1, 2])
def test_a_long_code_is_given_widths_that_work(fraction_bits):
    design, run = dlscl.load_design("paper-l8", [*LONG, f"arithmetic.fraction_bits={fraction_bits}"]), {"errors": 10**6}
    with pytest.warns(dlscl.DlsclWarning, match="inner LLRs or path metrics saturate") as caught:
        (narrow,) = simulate(design, 1.5, max_frames=16_384, **run)
    advised = re.findall(r"--set (\S+)", str(caught[0].message))
    wide, ideal = (
        simulate(dlscl.load_design(design, keys), 1.5, max_frames=16_384, **run)[0]
        for keys in (advised, ["arithmetic.kind=float"])
    )
    assert wide.fer < 1.5 * ideal.fer < narrow.fer / 2


def test_a_sweep_moves_the_input_with_the_channel():
    """A channel of 9 bits is wider than the preset's input."""
    design = dlscl.load_design("nr-plus", [*nr("uci", 20, 64), "decoder.retries=0"])
    _, wide = sweep_widths(design, {"channel_bits": [9], "llr_bits": [10]}, fer=0.1, errors=100)
    assert abs(wide["loss_db"]) < 0.1


def test_the_command_warns_once_and_again_when_it_resumes(command):
    words = ["simulate", "paper-l1", "--set", "arithmetic.fraction_bits=5", "--ebn0", "3:1:5", "-o", "run"]
    with warnings.catch_warnings(action="always"):
        for status, _, messages in (command(*words), command(*words)):
            assert status == 0 and messages.count("dlscl: warning: ") == messages.count("at 5 dB, 95% of the") == 1


def test_a_sweep_warns_of_the_widths_that_lose_the_llrs_and_of_no_others():
    design = dlscl.load_design("paper-l1", ["decoder.retries=0"])
    with pytest.warns(dlscl.DlsclWarning) as caught:
        sweep_widths(design, {"fraction_bits": [1, 5]}, fer=0.1, errors=30)
    (message,) = (str(warning.message) for warning in caught)
    assert message.startswith("with widths 6/5/7/8 at ") and "saturate" in message


@pytest.mark.parametrize(
    ("preset", "code"),
    [(preset, []) for preset in dlscl.preset_names()]
    + [("nr-l2", nr(*code)) for code in [("bch", 32, 864), ("dci", 39, 1728), ("dci", 64, 108), ("uci", 200, 240)]],
)
def test_the_presets_give_no_warning(preset, code):
    points = simulate(dlscl.load_design(preset, code), [-2, 4, 12], max_frames=1)
    assert [point.frames for point in points] == [1, 1, 1]


@pytest.mark.parametrize(
    ("text", "meant"), [("0:4:1", "0:1:4"), ("0:2:0.5", "0:0.5:2"), ("2:6:0.5", "2:0.5:6"), ("-4:0:1", "-4:1:0")]
)
def test_a_range_in_pythons_order_is_refused(text, meant, command):
    status, _, message = command("simulate", "paper-l1", "--ebn0", text)
    assert status == 2 and "START:STEP:STOP" in message and f"write {meant}" in message


@pytest.mark.parametrize(("text", "values"), [("1:5:1", [1]), ("-2:2:1", [-2, 0]), ("-3:2:0.5", [-3, -1])])
def test_a_range_that_can_be_read_both_ways_is_named(text, values):
    with pytest.warns(dlscl.DlsclWarning, match="START:STEP:STOP"):
        assert parse_ebn0(text) == values


def test_other_ranges_pass_in_silence():
    assert parse_ebn0("4:0.5:4,0:0.5:1.2,-6:2:-2,9:-1:8") == [4, 0, 0.5, 1, -6, -4, -2, 9, 8]
