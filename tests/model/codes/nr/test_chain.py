"""The 5G chain against a bit-by-bit reading of the standard, and round trips. Needs no outside data."""

import math

import numpy as np
import pytest

from dlscl.codes.nr.interleavers import channel_pattern
from dlscl.codes.nr.scheme import NrScheme
from dlscl.codes.nr.sizes import Mode, Sizes
from dlscl.codes.nr.tables import INPUT_INTERLEAVER, RELIABILITY, SUBBLOCK_INTERLEAVER
from dlscl.design.loading import load_design
from dlscl.errors import DlsclError
from dlscl.reference import decode_reference

BOUNDARIES = [
    *[("bch", 32, e) for e in (864, 1386, 1782)],
    *[("sci1", a, e) for a, e in [(12, 36), (26, 360), (140, 8192)]],
    *[("sci2", a, e) for a, e in [(12, 37), (35, 200), (48, 108), (140, 4096)]],
    *[("dci", a, e) for a, e in [(1, 36), (11, 108), (12, 36), (13, 37), (140, 164), (140, 576), (140, 8192)]],
    *[("dci", 32, e) for e in (64, 127, 128, 129, 144, 145, 191, 192, 193)],
    *[("uci", 12, e) for e in (21, 32, 33, 36, 37, 41, 42, 207, 208, 8192)],
    *[("uci", a, e) for a, e in [(19, 28), (19, 214), (19, 215), (20, 31), (359, 1088), (360, 1087), (360, 1088)]],
    *[("uci", a, e) for a, e in [(361, 1089), (1012, 1023), (1012, 1087), (1013, 1036), (1705, 1729), (1706, 16385)]],
]


def random_sizes(count, seed):
    rng, found = np.random.default_rng(seed), []
    while len(found) < count:
        channel, low, high = [("dci", 1, 140), ("uci", 12, 19), ("uci", 20, 1706)][rng.integers(3)]
        payload = round(low * (high / low) ** rng.random())
        least = max(payload, 12) + 24
        found.append((channel, payload, min(round(least * 14 ** rng.random()), 8192)))
    return found


def remainder(bits, exponents):
    degree, work = exponents[0], [*bits, *[0] * exponents[0]]
    for index in range(len(bits)):
        if work[index]:
            for exponent in exponents:
                work[index + degree - exponent] ^= 1
    return work[-degree:]


def kronecker(u):
    if len(u) == 1:
        return u
    left, right = kronecker(u[: len(u) // 2]), kronecker(u[len(u) // 2 :])
    return [a ^ b for a, b in zip(left, right, strict=True)] + right


def triangle(bits):
    side = next(t for t in range(200) if t * (t + 1) // 2 >= len(bits))
    source = iter(bits)
    rows = [[next(source, None) for _ in range(side - row)] for row in range(side)]
    return [rows[i][j] for j in range(side) for i in range(side - j) if rows[i][j] is not None]


def literal_block(c, e, channel):
    k, uplink = len(c), channel == "uci"
    top = math.ceil(math.log2(e))
    n1 = top - 1 if e <= 9 / 8 * 2 ** (top - 1) and k / e < 9 / 16 else top
    n = 2 ** max(min(n1, math.ceil(math.log2(8 * k)), 10 if uplink else 9), 5)
    if not uplink:
        c = [c[p - (164 - k)] for p in INPUT_INTERLEAVER if p >= 164 - k]
    j = [int(SUBBLOCK_INTERLEAVER[32 * i // n]) * (n // 32) + i % (n // 32) for i in range(n)]
    sent, frozen = [j[i % n] for i in range(e)], set(j[e:])
    if e < n and k / e <= 7 / 16:
        sent = j[n - e :]
        frozen = {*j[: n - e], *range(math.ceil(3 * n / 4 - e / 2 if e >= 3 * n / 4 else 9 * n / 16 - e / 4))}
    checks = 3 if uplink and k <= 25 else 0
    light = int(checks > 0 and e - k + 3 > 192)
    used = [q for q in RELIABILITY.tolist() if q < n and q not in frozen][-(k + checks) :]
    parity = used[: checks - light] + [min(reversed(used[checks:]), key=int.bit_count)] * light
    u, register, source, used = [0] * n, [0] * 5, iter(c), set(used)
    for position in range(n):
        register = [*register[1:], register[0]]
        if position in parity:
            u[position] = register[0]
        elif position in used:
            u[position] = next(source)
            register[0] ^= u[position]
    assert next(source, None) is None
    d = kronecker(u)
    return triangle([d[i] for i in sent]) if channel in ("uci", "sci2") else [d[i] for i in sent]


def literal_frame(channel, a, e, rnti):
    if channel != "uci":
        a = a + [0] * (12 - len(a))
        crc = remainder([1] * 24 * (channel != "bch") + a, (24, 23, 21, 20, 17, 15, 13, 12, 8, 4, 2, 1, 0))
        return literal_block(a + [bit ^ int(mask) for bit, mask in zip(crc, f"{rnti:024b}", strict=True)], e, channel)
    exponents = (6, 5, 0) if len(a) <= 19 else (11, 10, 9, 5, 0)
    parts = [a]
    if len(a) >= 1013 or (len(a) >= 360 and e >= 1088):
        a = [0] * (len(a) % 2) + a
        parts = [a[: len(a) // 2], a[len(a) // 2 :]]
    bits = [bit for part in parts for bit in literal_block(part + remainder(part, exponents), e // len(parts), "uci")]
    return bits + [0] * (e - len(bits))


def design_of(channel, payload, coded, rnti=0, **tables):
    return load_design({"code": {"nr": channel, "payload": payload, "coded": coded, "rnti": rnti}, **tables})


def test_codewords_follow_the_standard_bit_by_bit():
    rng = np.random.default_rng(1)
    for channel, a, e in BOUNDARIES + random_sizes(300, 2):
        rnti = int(rng.integers(2**16)) * (channel == "dci")
        payload = rng.integers(0, 2, (1, a), np.uint8)
        codeword = NrScheme(Sizes(channel, a, e), rnti).encode(payload)
        assert codeword[0].tolist() == literal_frame(channel, payload[0].tolist(), e, rnti), (channel, a, e)


@pytest.mark.parametrize("kind", ["fixed", "float"])
@pytest.mark.parametrize("nodes", ["leaf", "fast"])
def test_noiseless_round_trip(kind, nodes):
    rng, seen = np.random.default_rng(3), set()
    for channel, a, e in BOUNDARIES + random_sizes(60, len(kind + nodes)):
        decoder = {"nodes": nodes, "list_size": int(rng.choice([1, 2, 8]))}
        design = design_of(channel, a, e, 0x4601 * (channel == "dci"), decoder=decoder, arithmetic={"kind": kind})
        payload = rng.integers(0, 2, (1, a), np.uint8)
        llrs = rng.choice([0.5, 4, np.inf]) * (1 - 2.0 * design.scheme.encode(payload))
        result = decode_reference(design, design.numbers.quantise(llrs))
        assert result.crc_ok.all() and np.array_equal(result.payload, payload), (channel, a, e)
        seen.add((channel, design.scheme.sizes.mode))
    assert seen >= {(channel, mode) for channel in ("dci", "uci") for mode in Mode}


def test_each_bit_of_the_rnti_takes_part_in_the_check():
    """With noise and a list, a neighbouring RNTI can pass all the same; test_guard.py measures that."""
    payloads = np.random.default_rng(4).integers(0, 2, (20, 40), np.uint8)
    ours = design_of("dci", 40, 216, 0x4601)
    blocks = ours.scheme.blocks(payloads)
    assert ours.polar.passes(blocks).all()
    for bit in range(16):
        assert not design_of("dci", 40, 216, 0x4601 ^ 1 << bit).polar.passes(blocks).any()


def test_repeats_are_summed_before_they_saturate():
    scheme = NrScheme(Sizes("uci", 12, 1024))
    repeats = np.flatnonzero(scheme.rate_matching.sources == 7)
    llrs = np.zeros((2, 1024), np.int8)
    llrs[:, repeats] = [[127, 127, -127, -120], [-127, -127, -127, 3]]
    recovered = scheme.recover(llrs, 127)
    assert recovered.dtype == np.int8 and np.count_nonzero(recovered) == 2
    assert recovered[:, 0, 7].tolist() == [7, -127]


@pytest.mark.parametrize(("payload", "mode", "filler"), [(20, Mode.PUNCTURING, 0), (60, Mode.SHORTENING, 31)])
def test_bits_that_were_not_sent(payload, mode, filler):
    scheme = NrScheme(Sizes("uci", payload, 100))
    assert scheme.sizes.mode is mode
    assert sorted(scheme.recover(np.full((1, 100), -5), 31).ravel()) == [-5] * 100 + [filler] * 28


def test_the_spare_bit_of_two_segments_is_ignored():
    llrs = np.zeros((1, 2049), np.int32)
    llrs[0, -1] = 9
    assert not NrScheme(Sizes("uci", 401, 2049)).recover(llrs, 31).any()


def test_every_small_triangle():
    for count in range(1, 70):
        assert channel_pattern(count).tolist() == triangle(list(range(count)))


@pytest.mark.parametrize(
    ("sizes", "rule"),
    [
        (("bch", 33, 864), "A = 32 and E = 864"),
        (("bch", 32, 432), "A = 32 and E = 864"),
        (("bch", 32, 1728), "E = 1386 or 1782"),
        (("sci1", 11, 108), "12 to 140"),
        (("sci2", 141, 864), "12 to 140"),
        (("sci2", 40, 4097), "at most 4096"),
        (("dci", 141, 864), "1 to 140"),
        (("dci", 5, 35), "at least 36"),
        (("dci", 40, 8193), "at most 8192"),
        (("uci", 11, 100), "fewer than 12"),
        (("uci", 1707, 4000), "at most 1706"),
        (("uci", 12, 20), "at least 21"),
        (("uci", 1013, 1035), "at least 1036"),
        (("uci", 359, 8193), "at most 8192"),
        (("uci", 360, 16386), "at most 8192"),
    ],
)
def test_forbidden_sizes_name_the_rule(sizes, rule):
    with pytest.raises(DlsclError, match=f"{rule}.*TS 38.212 clause"):
        Sizes(*sizes)
