"""The 5G chain against vectors made with other encoders, and one received over the air."""

import csv
import io
import zipfile

import numpy as np
import pytest
from scipy.io import loadmat

from dlscl.codes.crc import Crc
from dlscl.codes.nr import tables
from dlscl.codes.nr.allocation import allocate
from dlscl.codes.nr.interleavers import input_pattern
from dlscl.codes.nr.rate_matching import nr_rate_matching
from dlscl.codes.nr.scheme import NrScheme
from dlscl.codes.nr.sizes import Sizes
from dlscl.codes.polar import PolarCode, polar_transform
from dlscl.codes.precoder import ShiftRegister
from dlscl.design.loading import load_design
from dlscl.reference import decode_reference


def bits(text):
    return np.array([list(text.strip())], np.uint8)


def design_of(channel, payload, coded, rnti=0, list_size=1):
    code = {"nr": channel, "payload": payload, "coded": coded, "rnti": rnti}
    return load_design({"code": code, "decoder": {"list_size": list_size, "nodes": "fast"}})


def decode_clean(design, codewords):
    return decode_reference(design, design.numbers.quantise(4 - 8.0 * codewords))


def stages(shared_data, prefix):
    with zipfile.ZipFile(shared_data / "nr/vectors/stages_mat.zip") as archive:
        files = [io.BytesIO(archive.read(name)) for name in archive.namelist() if name.startswith(prefix)]
    cases = [{k: v for k, v in loadmat(file).items() if not k.startswith("_")} for file in files]
    assert len(cases) == 6
    return [{k: int(v.item()) if v.size == 1 else v for k, v in case.items()} for case in cases]


class BareBlock(Sizes):
    """The stage vectors give K itself, and some of their sizes belong to no channel."""

    def __post_init__(self):
        pass

    information_bits = property(lambda self: self.payload_bits)
    parity_bits = property(lambda self: 3 if self.uplink and 18 <= self.payload_bits <= 25 else 0)


def matching_of(case):
    mode = BareBlock("uci", case["K"], case["E"]).mode
    return nr_rate_matching(case["N"], case["E"], mode, interleaved=bool(case["iBIL"]))


@pytest.mark.parametrize(
    ("table", "name"),
    [
        (tables.RELIABILITY, "reliability_1024"),
        (tables.INPUT_INTERLEAVER, "input_interleaver_164"),
        (tables.SUBBLOCK_INTERLEAVER, "subblock_32"),
    ],
)
def test_tables(shared_data, table, name):
    assert np.array_equal(table, np.loadtxt(shared_data / f"nr/{name}.txt"))


@pytest.mark.parametrize(("name", "count"), [("dci", 579), ("uci", 344), ("sidelink", 136)])
def test_codewords_of_other_encoders_match_and_decode_back(shared_data, name, count):
    with (shared_data / f"nr/vectors/{name}.tsv").open() as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    assert len(rows) == count
    for row in rows:
        shape = row.get("channel", name), int(row["A"]), int(row["E"]), int(row.get("rnti", 0))
        design, payload, codeword = design_of(*shape), bits(row["payload"]), bits(row["codeword"])
        assert np.array_equal(design.scheme.encode(payload), codeword), shape
        result = decode_clean(design, codeword)
        assert result.crc_ok.all() and np.array_equal(result.payload, payload), shape


@pytest.mark.parametrize("name", ["E45_k30_K41", "E70_k28_K39", "E70_k32_K43", "E127_k29_K40", "E1023_k400_K411"])
def test_sionna_codewords_match_and_decode_back(shared_data, name):
    payloads, codewords = (np.load(shared_data / f"sionna/polar/{name}_{end}.npy").astype(np.uint8) for end in "uc")
    design = design_of("uci", payloads.shape[1], codewords.shape[1])
    assert np.array_equal(design.scheme.encode(payloads), codewords)
    result = decode_clean(design, codewords)
    assert result.crc_ok.all() and np.array_equal(result.payload, payloads)


@pytest.mark.parametrize("name", ["CRC6", "CRC11", "CRC16", "CRC24A", "CRC24B", "CRC24C"])
def test_sionna_crcs(shared_data, name):
    message = np.load(shared_data / f"sionna/crc/crc_u_{name}.npy").astype(np.uint8)
    check = np.load(shared_data / f"sionna/crc/crc_x_ref_np_{name}.npy")
    assert np.array_equal(Crc.parse(name).append(message)[0, message.size :], check)


def test_segmentation_stage(shared_data):
    for case in stages(shared_data, "polar_cbsegment"):
        scheme = NrScheme(Sizes("uci", case["A"], case["Euci"]))
        assert (scheme.segments, scheme.sizes.block_coded_bits) == (case["C"], case["Er"])
        assert np.array_equal(scheme.blocks(case["in"])[0][:, scheme.code.information], case["outd"])


def test_encoder_stage(shared_data):
    for case in stages(shared_data, "polarencoder"):
        sizes = BareBlock("dci" if case["iIL"] else "uci", case["K"], case["E"])
        unsent = nr_rate_matching(sizes.length, case["E"], sizes.mode, interleaved=False).unsent
        information, parity = allocate(sizes, unsent)
        precoder = ShiftRegister.parity_checks(sizes.length, parity)
        code = PolarCode(sizes.length, information, information, 0, np.zeros(case["K"], np.uint32), precoder=precoder)
        block = case["in"][:, input_pattern(case["K"])] if case["iIL"] else case["in"]
        assert np.array_equal(polar_transform(code.place(block)), case["outd"])


def test_rate_matching_stage(shared_data):
    for case in stages(shared_data, "polarratematch"):
        assert np.array_equal(matching_of(case).match(case["in"]), case["outd"])


def test_rate_recovery_stage(shared_data):
    for case in stages(shared_data, "polarRM_recover"):
        # These vectors hold bits, with 0 for one that was not sent.
        recovered = matching_of(case).recover(1 - 2 * case["in"].astype(np.int32), 31)
        assert np.array_equal(recovered < 0, case["outd"])


@pytest.mark.parametrize("list_size", [1, 8])
def test_pbch_received_over_the_air(shared_data, list_size):
    llrs = np.loadtxt(shared_data / "nr/vectors/pbch_air_llrs.txt", ndmin=2)
    design = design_of("bch", 32, 864, list_size=list_size)
    result = decode_reference(design, design.numbers.quantise(llrs / 25))
    assert result.crc_ok.all()
    assert np.array_equal(result.payload, bits((shared_data / "nr/vectors/pbch_air_payload.txt").read_text()))
