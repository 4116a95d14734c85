"""Values that are legal, but would give another CRC, a poor code, or Verilog that tools reject."""

import re
from pathlib import Path

import numpy as np
import pytest
from amaranth.lib.crc import Algorithm, catalog

from dlscl import DlsclError, DlsclWarning, load_design
from dlscl.codes.construction import looks_bit_reversed, order_gaussian
from dlscl.codes.crc import Crc
from dlscl.codes.nr.tables import order_5g
from dlscl_rtl import decoder_verilog

pytestmark = pytest.mark.filterwarnings("error::dlscl.errors.DlsclWarning")

CATALOGUE = sorted(
    {(crc.crc_width, crc.polynomial) for crc in vars(catalog).values() if isinstance(crc, Algorithm)}
    - {(6, 0x19)}  # more often meant as x^4+x^3+1
)


def with_crc(crc):
    return load_design({}, [f"code.crc={crc}"])


@pytest.mark.parametrize(("width", "form"), [entry for entry in CATALOGUE if entry[0] <= 32])
def test_a_catalogues_polynomial_gets_a_hint_that_works(width, form):
    whole = form | 1 << width
    with pytest.raises(DlsclError, match=f"lacks its leading term.*{whole:#x} for {width} bits") as caught:
        with_crc(f"0x{form:02X}")
    assert with_crc(hex(whole)).polar.check_bits == width
    short = with_crc(re.search(r'write "([^"]+)"$', str(caught.value))[1])
    assert Crc.parse(short.code.crc).polynomial == form
    assert load_design(short.to_dict()) == short


@pytest.mark.parametrize(
    ("crc", "message"),
    [
        ("0x21", '"crc6" or 0x61'),
        ("0xA001", "reflected.*0x18005"),
        ("0xEDB88320", 'reflected.*"crc32"'),
        ("0x82608EDB", 'Koopman.*"crc32"'),
        ("32", 'write "crc32"'),
        ("x^8+x^8+1", "must be one of"),
        ("x^8+x^2", "must be odd"),
        ("x^40+1", "at most 32"),
    ],
)
def test_other_forms_of_a_polynomial(crc, message):
    with pytest.raises(DlsclError, match=message):
        with_crc(crc)


@pytest.mark.parametrize(
    ("name", "known"),
    [("CRC-8", "CRC8_SMBUS"), ("D^8 + D^2 + D + 1", "CRC8_SMBUS"), ("crc32", "CRC32_CKSUM"), ("crc7", "CRC7_MMC")],
)
def test_named_crcs(name, known):
    algorithm, message = getattr(catalog, known), b"123456789"
    block = Crc.parse(with_crc(name).code.crc).append(np.unpackbits(np.frombuffer(message, np.uint8)))
    assert int("".join(map(str, block[72:])), 2) == algorithm().compute(message) ^ algorithm.xor_output


@pytest.mark.parametrize("crc", ["0x3", "0xb", "0x13", "0x19", "0x107", "0x18005", "0x104c11db7"])
def test_whole_polynomials_are_stored_as_they_were(crc):
    assert with_crc(crc).code.crc == crc


def test_a_stored_design_opens_with_a_warning(tmp_path):
    (tmp_path / "d.toml").write_text("code.crc = 0x8005\n")
    with pytest.warns(DlsclWarning, match="0x18005"):
        stored = load_design(tmp_path / "d.toml")
        assert load_design(stored.to_dict()) == stored
    assert (stored.code.crc, stored.polar.check_bits) == ("0x8005", 15)
    assert load_design(tmp_path / "d.toml", ["code.crc="]).code.crc == "crc24c"
    with pytest.raises(DlsclError, match="0x18005"):
        load_design({"code": {"crc": 0x8005}})
    (tmp_path / "d.toml").write_text('hardware.name = "trace_decoder"\n')
    with pytest.warns(DlsclWarning, match="ports"):
        assert load_design(tmp_path / "d.toml").hardware.name == "trace_decoder"


def reversed_bits(positions, length):
    return np.array([int(f"{position:0{length.bit_length() - 1}b}"[::-1], 2) for position in positions])


def test_a_bit_reversed_frozen_set(tmp_path):
    code, path = {"length": 128, "payload": 64, "crc": "none"}, Path(__file__).parents[2] / "cli/cases"
    with pytest.warns(DlsclWarning, match="looks bit-reversed"):
        load_design({"code": code | {"frozen": path / "frozen_reversed.txt"}})
    np.savetxt(tmp_path / "natural.txt", reversed_bits(np.loadtxt(path / "frozen_reversed.txt", int), 128))
    assert len(load_design({"code": code | {"frozen": tmp_path / "natural.txt"}}).polar.information) == 64


@pytest.mark.parametrize("length", [128, 1024])
def test_a_bit_reversed_order(tmp_path, length):
    np.savetxt(tmp_path / "order.txt", reversed_bits(order_5g(length), length)[::-1] + 1)
    with pytest.warns(DlsclWarning, match="looks bit-reversed"):
        load_design({"code": {"reliability": tmp_path / "order.txt"}})


@pytest.mark.parametrize("order", [order_5g(16), order_5g(128), order_5g(1024), order_gaussian(512, 0.8)])
def test_reversal_is_seen_at_every_rate_and_never_in_a_sound_code(order):
    length = len(order)
    mirrored = reversed_bits(order, length)
    for count in range(1, length, 1 + length // 128):
        natural, reverse = order[-count:], mirrored[-count:]
        assert not looks_bit_reversed(length, natural)
        assert looks_bit_reversed(length, reverse) == (set(natural) != set(reverse))


@pytest.mark.parametrize(
    "name",
    [
        "std",
        "TOP",
        "bool",
        "wreal",
        "randomize",
        "verilator_rx",
        "synopsys_rx",
        "stdint",
        "Stdio",
        "guard_x",
        "m_axis_x",
        "s_axil_x",
    ],
)
def test_names_that_tools_reject(name):
    with pytest.raises(DlsclError, match=f"hardware.name cannot be '{name}'"):
        load_design({"hardware": {"name": name}})


def test_no_port_can_name_the_decoder(small_design):
    header = re.search(r"^module dlscl_decoder\b(.*?);", decoder_verilog(load_design(small_design)), re.M | re.S)
    ports = set(re.findall(r"[a-z]\w*", re.sub("//.*", "", header[1])))
    assert {"clk", "m_axis_tdata"} <= ports
    for port in ports | {f"s_axil_{name}" for name in ("awaddr", "wstrb", "bresp", "rvalid")}:
        with pytest.raises(DlsclError, match="cannot be"):
            load_design({"hardware": {"name": port}})


@pytest.mark.parametrize("name", ["top", "decoder", "clk_decoder", "tracer", "guard", "Wire"])
def test_names_that_only_resemble_those(name):
    assert load_design({"hardware": {"name": name}}).hardware.name == name
