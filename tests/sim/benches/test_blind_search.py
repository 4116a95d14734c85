"""What a blind search asks of the 5G decoder: many codes at once, the RNTI, and an early stop."""

import numpy as np
import pytest

from dlscl import decode, load_design, quantise, transmit
from dlscl_rtl.ports.registers import REGISTERS
from dlscl_rtl.spec.nr import CODE_ENTRIES
from dlscl_sim import decode_rtl
from dlscl_sim.benches.run import SimulatedDecoder
from dlscl_sim.benches.scoreboard import compare
from dlscl_sim.benches.transactions import frames_of, results_of


def dci(payload=39, coded=216, **keys):
    """All of these have the Verilog of `nr-l2`, if it runs them with the retry limit in their control word."""
    code = {"code.nr": "dci", "code.payload": payload, "code.coded": coded, "code.rnti": 0x4601}
    return load_design("nr-l2", code | {name.replace("_", ".", 1): value for name, value in keys.items()})


@pytest.fixture(scope="module")
def decoder():
    return SimulatedDecoder(load_design("nr-l2"))


def heard(design, ebn0_db, count, seed=0):
    payloads = np.random.default_rng(seed).integers(2, size=(count, design.scheme.payload_bits))
    return transmit(design, payloads, ebn0_db).clip(-7.5, 7.5)


def played(decoder, traffic, mode, *steps):
    """Plays pairs of a design and its LLRs, and holds each result against the model."""
    frames = [frame for design, llrs in traffic for frame in frames_of(design, quantise(design, llrs))]
    run = decoder.run(frames, [(mode, list(range(len(frames)))), *steps])
    expected = [result for design, llrs in traffic for result in results_of(decode(design, llrs))]
    assert compare(run, expected, decoder.ports) == []
    return run


def test_any_rnti_gives_each_frame_the_rnti_that_it_was_sent_to():
    rntis = [0, 1, 0x4601, 0xFFFF]
    llrs = np.vstack([*(heard(dci(code_rnti=rnti), 8.0, 1) for rnti in rntis), heard(dci(), -30.0, 1)])
    decoded = decode_rtl(dci(code_rnti=0, code_any_rnti=True), llrs)
    assert (list(decoded.crc_ok), list(decoded.rnti)) == ([True] * 4 + [False], [*rntis, 0])


def test_any_rnti_counts_the_words_that_try_the_crc(decoder):
    """Most frames are ones that the count decides: with the RNTI known, a worse path or a later retry passes."""
    known, blind = dci(39, 108), dci(39, 108, code_any_rnti=True)
    llrs = heard(known, 3.0, 1500)
    named, found = decode(known, llrs), decode(blind, llrs)
    lost = named.crc_ok & ~found.crc_ok
    kinds = [lost & (named.attempts == 1), lost & (named.attempts == 2), lost, found.crc_ok & (found.gap > 0)]
    picked = np.concatenate([np.flatnonzero(kind)[:8] for kind in [*kinds, found.crc_ok & (found.attempts > 1)]])
    assert len(picked) >= 24
    played(decoder, [(blind, llrs[picked]), (known, llrs[picked[:8]])], "streamed")


def test_twenty_dci_codes_are_set_up_once(decoder):
    designs = [dci(payload, 108 << level, decoder_retries=0) for payload in (39, 44, 58, 80) for level in range(5)]
    run = played(decoder, 2 * [(each, heard(each, 6.0, 1)) for each in designs], "streamed", ("read", REGISTERS))
    assert run.registers[0]["setups"] == len(designs)


def test_more_codes_than_slots_under_back_pressure(decoder):
    designs = [dci(12 + number, 108, decoder_retries=0) for number in range(CODE_ENTRIES + 1)]
    # Each code is used again just before the next one evicts it.
    order = [*designs[:-1], *(designs[at] for number in range(8) for at in (number, number - 1))]
    run = played(decoder, [(each, heard(each, 9.0, 1)) for each in order], "stressed", ("read", REGISTERS))
    assert run.registers[0]["setups"] == CODE_ENTRIES + 8


@pytest.mark.parametrize("retries", [0, 4])
def test_early_stop_saves_cycles_on_noise_and_changes_no_verdict(decoder, retries):
    """The first CRC bit of a long DCI comes many words before its end."""
    patient, hasty = (dci(140, 432, decoder_retries=retries, decoder_early_stop=stops) for stops in (False, True))
    llrs = np.vstack([heard(hasty, 1.5, 20), np.random.default_rng(1).normal(0, 3, (20, 432))])
    patient, hasty = (played(decoder, [(each, llrs)], "isolated").observations for each in (patient, hasty))
    for slow, fast in zip(patient, hasty, strict=True):
        assert fast.cycles <= slow.cycles
        if slow.result.crc_ok or retries:
            assert fast.result == slow.result
        else:
            assert (fast.result.crc_ok, fast.result.attempts, int(fast.result.payload)) == (False, 1, 0)
    assert 0 < sum(seen.result.crc_ok for seen in hasty[:20]) < 20
    # Frames that are never cut short save at most their traceback.
    saved = [slow.cycles - fast.cycles for slow, fast in zip(patient[20:], hasty[20:], strict=True)]
    assert max(saved) - min(saved) > 50 and (min(saved) > 0 or retries)
