"""Whole unrolled decoders on Amaranth's simulator, against the reference decoder."""

import numpy as np
import pytest

from dlscl import DlsclError, load_design
from dlscl.reference import decode_reference
from dlscl_rtl.ports.axi import STATUS
from dlscl_rtl.unrolled.decoder import UnrolledDecoder
from dlscl_rtl.unrolled.parameters import UnrolledParameters
from tests.rtl.bench import mask, simulate
from tests.rtl.designs import noisy_frames
from tests.rtl.unrolled.pipelines import NESTED, small

DESIGNS = {
    "sc, systematic and bit-reversed": {"systematic": True, "bit_reversed": True, "interval": 2},
    "nested": NESTED | {"in_order": False},
    "in order, every other cycle": NESTED | {"interval": 2, "retries": 3},
    "flips": {"length": 8, "payload": 1, "nodes": "leaf", "retries": 9},
}


@pytest.mark.parametrize("name", DESIGNS)
def test_unrolled_decoder_equals_the_model_in_the_predicted_cycles(name):
    design = small(**DESIGNS[name])
    llrs = noisy_frames(design, 40, sigma=1.1)
    llrs[7] = 0
    decoder, expected = UnrolledDecoder(UnrolledParameters.of(design)), decode_reference(design, llrs)
    taken, results, flips = [], {}, [[] for _ in llrs]

    @simulate(decoder)
    async def _(bench):
        bench.drive(decoder, m_axis_tready=1, s_axis_tlast=1)
        while len(results) < len(llrs):
            assert bench.cycle < 3000
            lanes = int.from_bytes(llrs[len(taken) % len(llrs)].astype(np.int8).tobytes(), "little")
            bench.drive(decoder, s_axis_tvalid=len(taken) < len(llrs), s_axis_tdata=lanes, s_axis_tid=len(taken))
            if len(taken) < len(llrs) and bench.get(decoder.s_axis_tready):
                taken.append(bench.cycle)
            if bench.get(decoder.trace_valid):
                flips[bench.get(decoder.trace_tag)].append(bench.get(decoder.trace_position))
            if bench.get(decoder.m_axis_tvalid):
                status = STATUS.from_bits(bench.get(decoder.m_axis_tuser))
                results[bench.get(decoder.m_axis_tid)] = bench.get(decoder.m_axis_tdata), status, bench.cycle
            await bench.tick()

    timing, in_order = decoder.timing, decoder.parameters.reorders or not design.decoder.retries
    assert (list(results) == sorted(results)) == in_order
    assert expected.attempts.max() == decoder.parameters.retry_limit + 1
    for tag, (payload, status, cycle) in results.items():
        assert flips[tag] == expected.flips[tag, : expected.attempts[tag] - 1].tolist()
        assert payload == mask(expected.payload[tag])
        assert (status.crc_ok, status.erased) == (expected.crc_ok[tag], expected.erased[tag])
        assert status.attempts == expected.attempts[tag]
        least = timing.latency(flips[tag], passed=status.crc_ok)
        assert least <= cycle - taken[tag] <= (timing.worst if decoder.parameters.reorders else least)
    if not design.decoder.retries:
        assert np.diff(taken).tolist() == [design.hardware.interval] * (len(llrs) - 1)


@pytest.mark.parametrize(
    ("preset", "overrides", "reason"),
    [
        ("fast-l8", {}, "list_size = 1, not 8"),
        ("nr-l2", {"decoder.list_size": 1}, "code.nr"),
        ("paper-l1", {}, 'flips by "beta"'),
        ("fast-1024-l1", {"decoder.metric": "llr"}, "split a fast node"),
        ("plus-l1", {"decoder.guard": True}, "guard = false"),
        ("plus-l1", {"arithmetic.kind": "float"}, "floating point"),
        ("plus-l1", {"code.length": 2048}, "up to code.length = 1024"),
        ("plus-l1", {"code.length": 64, "code.payload": 8, "hardware.interval": 64}, "at most half"),
    ],
)
def test_what_cannot_be_unrolled_is_refused_with_the_reason(preset, overrides, reason):
    with pytest.raises(DlsclError, match=reason):
        UnrolledParameters.of(load_design(preset, overrides | {"hardware.architecture": "unrolled"}))
