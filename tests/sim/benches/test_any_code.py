"""Decoders with rate matching, and the decoder whose codes a host loads, against the model."""

import numpy as np
import pytest

from dlscl import load_design
from dlscl.kernels import decode_frames
from dlscl_rtl import table_writes
from dlscl_rtl.codes.code_image import IN_USE_SHIFT
from dlscl_rtl.ports.registers import STATUS_REGISTER
from dlscl_sim import verify
from dlscl_sim.benches import stimuli
from dlscl_sim.benches.run import SimulatedDecoder
from dlscl_sim.benches.scoreboard import compare
from dlscl_sim.benches.transactions import Result, frames_of, results_of
from scripts.signoff.plain_codes import random_plain_codes
from scripts.signoff.trial import Trial

SMALL = {"hardware.max_length": 128, "hardware.pes": 8, "hardware.frames": 2, "decoder.node_size": 8}
REFUSED = Result("", control_error=True)


def small(**code):
    keys = {"code.length": 64, "code.payload": 20} | {f"code.{name}": value for name, value in code.items()}
    return load_design("flex-l2", SMALL | {"decoder.retries": 3} | keys)


@pytest.fixture(scope="module")
def decoder():
    return SimulatedDecoder(small())


def noisy(design, count, entry):
    llrs = stimuli.noisy_frames(design, count, stimuli.hard_ebn0(design), np.random.default_rng(entry))
    return frames_of(design, llrs, entry), results_of(decode_frames(design, llrs))


def test_a_fixed_code_with_an_interleaver_repeats_and_a_crc_start_value(small_design):
    pattern = np.random.default_rng(0).permutation([*range(3, 32), 5, 5, 6, 20])
    code = {"code.pattern": pattern, "code.rate_matching": "puncture", "code.index_base": 0, "code.crc_init": 0x2B}
    design = load_design(small_design, code | {"arithmetic.input_bits": 8})
    assert Trial(SimulatedDecoder(design), [design], 80, seed=0, resets=1).problems() == []


def test_a_pac_code_retried_in_waves(small_design):
    retrying = {"decoder.strategy": "prune", "decoder.retries": 7, "decoder.waves": [2, 3], "hardware.frames": 4}
    design = load_design(small_design, retrying | {"code.precoder": "0o133"})
    assert Trial(SimulatedDecoder(design), [design], 80, seed=0, resets=1).problems() == []


def test_mixed_codes_counters_and_broken_frames(decoder):
    codes = random_plain_codes(np.random.default_rng(1), decoder.design, 7)
    assert Trial(decoder, codes, 84, seed=0, resets=1).problems() == []


@pytest.mark.parametrize("code", [{}, {"coded": 150, "rate_matching": "repeat"}])
def test_the_predicted_cycles(decoder, code):
    design = small(**code)
    report, timing = verify(design, frames=6), SimulatedDecoder(design, decoder.verilog).architecture.timing
    assert report.mismatches == 0
    assert report.cycles["first_attempt"] == timing.first_attempt
    assert report.cycles["frame_interval"] == pytest.approx(timing.frame_interval, rel=0.03)


def test_a_change_of_code_costs_no_cycle(decoder):
    design = small()
    llrs = stimuli.clean_frames(design, 1, np.random.default_rng(0))
    frames = [frames_of(design, llrs, entry)[0] for entry in range(3)]
    steps = [*decoder.tables(design, design, design), ("streamed", [0] * 9), ("reset", [], 9)]
    steps += [*decoder.tables(design, design, design), ("streamed", [0, 1, 2] * 3)]
    cycles = [seen.cycles for seen in decoder.run(frames, steps).observations]
    assert np.diff(cycles[:9]).tolist() == np.diff(cycles[9:]).tolist()


def test_an_entry_is_reloaded_while_another_is_in_use(decoder):
    kept, old, new = small(coded=50), small(payload=9), small(length=128, payload=70, systematic=True)
    (frames, expected), (others, more) = noisy(kept, 20, 0), noisy(new, 5, 1)
    steps = [*decoder.tables(kept, old), ("write_beside", table_writes(new, entry=1), "streamed", [*range(20)])]
    run = decoder.run(frames + others, [*steps, ("streamed", [*range(15, 25)])])
    assert len(run.observations) == 30 and compare(run, expected + more, decoder.ports) == []


def test_an_entry_in_use_keeps_its_code(decoder):
    frames, expected = noisy(small(length=128, payload=90), 4, 0)
    steps = [*decoder.tables(small(length=128, payload=90)), ("write_refused", table_writes(small()), [0, 1, 2])]
    run = decoder.run(frames, [*steps, ("isolated", [3]), ("read", {"status": STATUS_REGISTER})])
    assert len(run.observations) == 4 and compare(run, expected, decoder.ports) == []
    assert run.registers == [{"status": 1 | 0 << IN_USE_SHIFT}]


def test_a_corrupt_entry_gives_control_error(decoder):
    design = small(length=16, payload=4, crc="crc6")
    (frame,), (result,) = noisy(design, 1, 0)
    writes, rng = table_writes(design), np.random.default_rng(2)
    damaged = [[*writes[:at], *writes[at + 1 :]] for at in (1, 4, len(writes) - 2)]
    damaged += [[*writes[: at + 1], *writes[at:]] for at in (2, len(writes) - 2)]
    for at, (address, word) in list(enumerate(writes))[1:]:
        damaged.append([*writes[:at], (address, word ^ 1 << int(rng.integers(32))), *writes[at + 1 :]])
    steps = []
    for each in damaged:
        steps += [("write", writes), ("isolated", [0]), ("write_refused", each), ("isolated", [1])]
    run = decoder.run([frame, frame], [*steps, ("write", writes[:-1]), ("isolated", [1])])
    assert len(run.observations) == 2 * len(damaged) + 1 and compare(run, [result, REFUSED], decoder.ports) == []


def test_the_codes_of_rattlegram_on_one_build(shared_data):
    folder, rng = shared_data / "rattlegram", np.random.default_rng(0)
    designs, frames, sent = [], [], []
    for entry, payload in enumerate((680, 1024, 1360)):
        code = {"length": 2048, "payload": payload, "crc": "0x105EC76F1", "frozen": folder / f"frozen_{payload}.txt"}
        designs.append(load_design(load_design("flex-l2").to_dict() | {"code": code | {"systematic": True}}))
        payloads, words = (
            (folder / f"{kind}_{payload}.txt").read_text().split()[:2] for kind in ("payload", "codeword")
        )
        levels = 1 - 2 * np.array([list(word) for word in words], int) + rng.normal(0, 0.55, (len(words), 2048))
        frames += frames_of(designs[-1], designs[-1].numbers.quantise(2 / 0.55**2 * levels), entry)
        sent += payloads
    flex, order = SimulatedDecoder(load_design("flex-l2")), rng.permutation(len(frames)).tolist()
    run = flex.run(frames, [*flex.tables(*designs), ("streamed", order)])
    assert [(seen.result.payload, seen.result.crc_ok) for seen in run.observations] == [(sent[i], True) for i in order]
