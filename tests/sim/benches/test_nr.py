"""The 5G decoder against the model and against other people's codewords."""

import csv

import numpy as np
import pytest

from dlscl import DlsclError, decode, load_design, quantise, transmit
from dlscl.training import Settings, train
from dlscl_rtl import table_writes
from dlscl_rtl.cycles.timing import Timing
from dlscl_sim import decode_rtl, verify
from dlscl_sim.benches.run import SimulatedDecoder
from dlscl_sim.benches.transactions import frames_of
from scripts.signoff.random_designs import random_beta, random_nr_code
from scripts.signoff.trial import Trial


@pytest.fixture(scope="module")
def decoder():
    return SimulatedDecoder(load_design("nr-l2"))


def with_beta(design, rng, path):
    np.save(path, random_beta(rng, len(design.polar.information)))
    return load_design(design.to_dict(), {"decoder.beta": path, "decoder.retries": 4})


def test_the_preset_equals_the_model_and_the_predicted_cycles():
    design = load_design("nr-l2")
    report, timing = verify(design, frames=10), Timing(design)
    assert report.mismatches == 0
    assert report.cycles["first_attempt"] == timing.first_attempt
    assert report.cycles["frame_interval"] == timing.frame_interval
    assert report.cycles["first_attempt_of_new_code"] == timing.latency([], passed=True, new_code=True)


def test_mixed_codes_tables_counters_and_broken_frames(decoder, tmp_path):
    rng = np.random.default_rng(3)
    chosen = [
        load_design("nr-l2", [f"code.nr={channel}", f"code.payload={a}", f"code.coded={e}"])
        for channel, a, e in [("dci", 30, 108), ("uci", 12, 300), ("uci", 19, 31), ("bch", 32, 864), ("uci", 361, 1089)]
    ]
    codes = [with_beta(code, rng, tmp_path / f"{number}.npy") for number, code in enumerate(chosen[:2])] + chosen[2:]
    codes += [random_nr_code(rng, decoder.design, most_coded=700) for _ in range(9)]
    assert Trial(decoder, codes, 84, seed=0, resets=1).problems() == []


def test_the_sidelink_and_the_options_of_a_blind_search(decoder):
    """A second-stage SCI finds its code set up by a DCI, or the other way round."""
    sizes = {"code.payload": 35, "code.coded": 180}
    choices = [
        {"code.nr": "bch", "code.payload": 32, "code.coded": 1386},
        {"code.nr": "bch", "code.payload": 32, "code.coded": 1782},
        sizes | {"code.nr": "sci1", "decoder.retries": 0},
        sizes | {"code.nr": "sci2"},
        sizes | {"code.nr": "dci", "code.rnti": 0x4601, "code.any_rnti": True},
        sizes | {"code.nr": "dci", "code.rnti": 0x4601, "decoder.early_stop": False},
    ]
    assert Trial(decoder, [load_design("nr-l2", each) for each in choices], 48, seed=1, resets=1).problems() == []


def test_several_frames_wide_inputs_nested_retries_and_a_word_as_long_as_the_shortest_code(tmp_path):
    overrides = {"decoder.strategy": "prune", "decoder.list_size": 1, "decoder.retries": 5, "hardware.pes": 32}
    build = load_design(
        "nr-l2", overrides | {"hardware.frames": 3, "hardware.llrs_per_beat": 16, "arithmetic.input_bits": 8}
    )
    sizes = [(12, 30), (14, 36), (20, 32), (40, 200), (361, 1089), (12, 8192)]
    codes = [load_design(build.to_dict(), {"code.payload": a, "code.coded": e}) for a, e in sizes]
    for number in (1, 3):
        path = tmp_path / f"{number}.json"
        train(codes[number], Settings(ebn0_db=2.0, samples=512, steps=20), workers=1).save(path)
        codes[number] = load_design(codes[number].to_dict(), {"decoder.costs": path})
        assert codes[number].inversion_costs.offsets.any()
    assert Trial(SimulatedDecoder(build), codes, 60, seed=0, resets=1).problems() == []


def test_a_table_that_does_not_fit_is_refused(tmp_path):
    np.save(tmp_path / "dense.npy", np.full((200, 200), 0.01))
    with pytest.raises(DlsclError, match="the core has 1024"):
        table_writes(load_design("nr-l2", {"decoder.beta": tmp_path / "dense.npy"}))


@pytest.mark.parametrize("channel", ["dci", "uci"])
def test_outside_codewords_decode_back(decoder, shared_data, channel):
    with (shared_data / "nr" / "vectors" / f"{channel}.tsv").open() as lines:
        rows = list(csv.DictReader(lines, delimiter="\t"))
    frames = []
    for row in rows:
        code = {"code.nr": channel, "code.payload": int(row["A"]), "code.coded": int(row["E"])}
        design = load_design("nr-l2", code | {"code.rnti": int(row.get("rnti", 0))})
        frames += frames_of(design, np.array([[-9 if bit == "1" else 9 for bit in row["codeword"]]]))
    run = decoder.run(frames, [("isolated", list(range(len(frames))))])
    results = [
        (seen.result.payload[: len(row["payload"])], seen.result.crc_ok)
        for seen, row in zip(run.observations, rows, strict=True)
    ]
    assert results == [(row["payload"], True) for row in rows]


def test_a_neighbouring_rnti_passes_the_crc_and_fails_the_guard(decoder):
    dci = ["code.nr=dci", "code.payload=40", "code.coded=108"]
    sent, other = (load_design("nr-l2", [*dci, f"code.rnti={rnti}"]) for rnti in (0x4601, 0x4609))
    llrs = transmit(sent, np.random.default_rng(0).integers(2, size=(30, 40)), 8.0).clip(-7.75, 7.75)
    assert decode(load_design(other.to_dict(), ["decoder.guard=false"]), llrs).crc_ok.sum() > 10
    lanes = quantise(sent, llrs)
    run = decoder.run(frames_of(sent, lanes) + frames_of(other, lanes), [("streamed", list(range(60)))])
    assert [seen.result.crc_ok for seen in run.observations] == [True] * 30 + [False] * 30


@pytest.mark.parametrize(("channel", "sent", "assumed", "coded"), [("dci", 12, 8, 108), ("uci", 362, 361, 1200)])
def test_padding_that_is_not_zero_fails(decoder, channel, sent, assumed, coded):
    """The shorter payload has the same code, with zeros behind it or in front."""
    longer, shorter = (
        load_design("nr-l2", {"code.nr": channel, "code.payload": a, "code.coded": coded}) for a in (sent, assumed)
    )
    payloads = np.zeros((3, sent), np.uint8)
    payloads[:, 4] = 1
    payloads[1, -1 if channel == "dci" else 0] = 1
    lanes = 9 - 18 * longer.scheme.encode(payloads).astype(int)
    run = decoder.run(frames_of(shorter, lanes), [("streamed", [0, 1, 2])])
    assert [seen.result.crc_ok for seen in run.observations] == [True, False, True]


def test_the_block_received_over_the_air_decodes(shared_data):
    design, folder = load_design("nr-l2", ["code.nr=bch"]), shared_data / "nr" / "vectors"
    llrs = np.loadtxt(folder / "pbch_air_llrs.txt")
    for decoded in (decode(design, llrs, scale="auto"), decode_rtl(design, llrs, scale="auto")):
        assert decoded.crc_ok[0]
        assert "".join(map(str, decoded.payload[0])) == (folder / "pbch_air_payload.txt").read_text().strip()
