"""The encoders under Verilator, against the model and other people's vectors."""

import csv
import json

import numpy as np
import pytest

from dlscl import load_design
from dlscl_rtl import encoder_verilog
from dlscl_rtl.encoder.architecture import Encoder
from dlscl_rtl.encoder.nr.jobs import SLOTS
from dlscl_sim import verify_encoder
from dlscl_sim.benches.encoder import SimulatedEncoder, payload_frames
from dlscl_sim.benches.scoreboard import compare
from dlscl_sim.benches.transactions import Result
from scripts.signoff.encoder_trial import EncoderTrial, eviction_trial
from scripts.signoff.random_designs import random_nr_code

FIXED_CODES = {
    "(1024, 200)": ["code.length=1024", "code.payload=200"],
    "N = 8, wide beats": ["code.length=8", "code.payload=2", "code.crc=0xB", "hardware.bits_per_beat=64"],
    "as other tools make it": {
        "code.payload": 90,
        "code.systematic": True,
        "code.bit_reversed": True,
        "code.coded": 300,
        "code.rate_matching": "repeat",
        "code.crc_init": 0xFFFFFF,
    },
}


def rough_problems(encoder, codes, each):
    return EncoderTrial(encoder, codes, each, seed=1).problems()


@pytest.fixture(scope="module")
def nr_encoder():
    return SimulatedEncoder(load_design("nr-l2"))


@pytest.mark.parametrize("code", FIXED_CODES)
def test_a_fixed_code_equals_the_model_in_the_predicted_cycles(code):
    design = load_design({}, FIXED_CODES[code])
    report, timing = verify_encoder(design, frames=30), Encoder(design).timing
    assert (report.frames, report.details) == (30, [])
    assert report.cycles == {"latency": timing.first_attempt, "frame_interval": timing.frame_interval}
    assert report.cycles["frame_interval"] <= 64
    assert rough_problems(SimulatedEncoder(design), [design], 30) == []


@pytest.mark.parametrize(
    ("channel", "payload", "coded"), [("uci", 189, 1024), ("uci", 1706, 2001), ("uci", 20, 3000), ("dci", 40, 216)]
)
def test_5g_takes_the_predicted_cycles(channel, payload, coded):
    design = load_design("nr-l2", {"code.nr": channel, "code.payload": payload, "code.coded": coded})
    report, timing = verify_encoder(design, frames=4), Encoder(design).timing
    assert (report.frames, report.details) == (4, [])
    assert report.cycles["frame_interval"] == timing.frame_interval
    assert timing.first_attempt - 2 * SLOTS < report.cycles["latency"] <= timing.first_attempt
    assert coded != 1024 or timing.frame_interval <= 160


def test_more_5g_codes_than_are_remembered_survive_rough_traffic(nr_encoder):
    rng, build = np.random.default_rng(0), load_design("nr-l2")
    assert rough_problems(nr_encoder, [random_nr_code(rng, build, most_coded=3000) for _ in range(SLOTS + 12)], 2) == []


def test_a_5g_code_is_replaced_only_when_no_frame_needs_it(nr_encoder):
    assert eviction_trial(nr_encoder).problems() == []


def test_5g_with_wide_payloads_and_narrow_codewords():
    rng, build = (
        np.random.default_rng(2),
        load_design("nr-l2", ["hardware.bits_per_beat=32", "hardware.coded_per_beat=8"]),
    )
    codes = [random_nr_code(rng, build, most_coded=1200) for _ in range(8)]
    assert rough_problems(SimulatedEncoder(build), codes, 2) == []


@pytest.mark.parametrize("channel", ["dci", "uci"])
def test_outside_payloads_give_the_outside_codewords(nr_encoder, shared_data, channel):
    with (shared_data / "nr" / "vectors" / f"{channel}.tsv").open() as lines:
        rows = list(csv.DictReader(lines, delimiter="\t"))
    frames = []
    for row in rows:
        code = {"nr": channel, "payload": int(row["A"]), "coded": int(row["E"]), "rnti": int(row.get("rnti", 0))}
        frames += payload_frames(load_design({"code": code}), np.array([list(row["payload"])], np.uint8))
    run = nr_encoder.run(frames, [("isolated", list(range(len(frames))))])
    assert compare(run, [Result(row["codeword"]) for row in rows], nr_encoder.ports) == []


def test_the_command_reports_the_interval_and_fails_on_another_codes_verilog(command, tmp_path):
    (tmp_path / "code.toml").write_text(
        '[code]\nlength = 8\npayload = 2\ncrc = "0xB"\n[hardware]\nbits_per_beat = 64\n'
    )
    (tmp_path / "other.v").write_text(encoder_verilog(load_design("code.toml", ["code.crc=0xD"])))
    options = ["verify", "code.toml", "--encoder", "--frames", 20, "--json"]
    status, out, _ = command(*options)
    assert (status, json.loads(out)["cycles"]["frame_interval"]) == (0, 7)
    status, out, _ = command(*options, "--verilog", "other.v", "--waveform", "wave.vcd")
    assert (status, json.loads(out)["details"][0]["field"]) == (1, "codeword")
    assert "m_axis_tdata" in (tmp_path / "wave.vcd").read_text()
    status, _, err = command(*options, "--ebn0", 3)
    assert status == 2 and "takes no --llrs" in err
