"""The encoder whose codes a host loads, under Verilator, against the model and other people's vectors."""

import numpy as np
import pytest

from dlscl import load_design
from dlscl_rtl import encoder_verilog, table_writes
from dlscl_rtl.encoder.architecture import Encoder
from dlscl_sim import verify_encoder
from dlscl_sim.benches.encoder import SimulatedEncoder, codeword_results, draw_payloads, payload_frames
from dlscl_sim.benches.scoreboard import compare
from dlscl_sim.benches.transactions import Result
from scripts.signoff.encoder_trial import EncoderTrial, entries_trial
from scripts.signoff.plain_codes import random_plain_codes

REFUSED = Result("", control_error=True)


def flex(**code):
    return load_design(load_design("flex-l2").to_dict() | {"code": {"length": 64, "payload": 20} | code})


@pytest.fixture(scope="module")
def encoder():
    """The preset's own. It builds in seconds, so all tests share it."""
    return SimulatedEncoder(load_design("flex-l2"))


def traffic(design, count, entry):
    payloads = draw_payloads(design, count, np.random.default_rng(entry))
    return payload_frames(design, payloads, entry), codeword_results(design, payloads)


def test_the_verilog_does_not_depend_on_the_code(encoder):
    assert encoder_verilog(flex(coded=50, systematic=True)) == encoder.verilog


def test_the_longest_code_in_the_predicted_cycles():
    design = flex(length=4096, payload=4001, crc="crc32", crc_init=0xFFFFFFFF, systematic=True)
    report, timing = verify_encoder(design, frames=2), Encoder(design).timing
    assert (report.frames, report.details) == (2, [])
    assert report.cycles == {"latency": timing.first_attempt, "frame_interval": timing.frame_interval}


def test_mixed_codes_counters_and_broken_frames(encoder):
    codes = random_plain_codes(np.random.default_rng(1), load_design(flex(), {"hardware.max_length": 128}), 7)
    assert EncoderTrial(encoder, codes, 6, seed=0, resets=1).problems() == []


def test_neither_a_change_of_code_nor_a_reload_costs_a_cycle(encoder):
    kept, new = flex(), flex(payload=9, crc="crc11", systematic=True)
    (frames, expected), (others, more), (late, last) = traffic(kept, 1, 0), traffic(new, 1, 1), traffic(new, 1, 2)
    steps = [*encoder.tables(kept, new, kept), ("write_beside", table_writes(new, entry=2), "streamed", [0, 1] * 6)]
    run = encoder.run(frames + others + late, [*steps, ("isolated", [2])])
    assert len(run.observations) == 13 and compare(run, expected + more + last, encoder.ports) == []
    assert set(np.diff([seen.cycles for seen in run.observations[:12]])) == {Encoder(kept).timing.frame_interval}


def test_an_entry_in_use_keeps_its_code(encoder):
    assert entries_trial(encoder).problems() == []


def test_a_corrupt_entry_gives_control_error(encoder):
    design = flex(length=16, payload=4, crc="crc6")
    (frame,), (result,) = traffic(design, 1, 0)
    writes = table_writes(design)
    steps = [("write", writes), ("isolated", [0])]
    for at, (address, word) in list(enumerate(writes))[1:6]:
        steps += [("write_refused", [*writes[:at], (address, word ^ 4), *writes[at + 1 :]]), ("isolated", [1])]
    run = encoder.run([frame, frame], [*steps, ("write", writes), ("isolated", [0])])
    assert len(run.observations) == 7 and compare(run, [result, REFUSED], encoder.ports) == []


def test_the_codes_of_rattlegram_on_one_build(encoder, shared_data):
    folder, designs, frames, expected = shared_data / "rattlegram", [], [], []
    for entry, payload in enumerate((680, 1024, 1360)):
        code = {"length": 2048, "payload": payload, "crc": "0x105EC76F1", "frozen": folder / f"frozen_{payload}.txt"}
        designs.append(flex(**code, systematic=True))
        payloads, words = (
            (folder / f"{kind}_{payload}.txt").read_text().split()[:3] for kind in ("payload", "codeword")
        )
        frames += payload_frames(designs[-1], np.array([list(bits) for bits in payloads], np.uint8), entry)
        expected += map(Result, words)
    order = np.random.default_rng(0).permutation(len(frames)).tolist()
    run = encoder.run(frames, [*encoder.tables(*designs), ("streamed", order)])
    assert len(run.observations) == len(expected) and compare(run, expected, encoder.ports) == []
