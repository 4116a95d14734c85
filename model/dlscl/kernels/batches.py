"""Decoding a user's frames with the kernels."""

from typing import TYPE_CHECKING

import numpy as np

from dlscl.decoding.results import NO_FLIP, Decoded
from dlscl.kernels.blocks import BlockDecoder
from dlscl.kernels.guard import Judge
from dlscl.kernels.layout import from_masks, lane_bits, pick_bits, to_lanes
from dlscl.kernels.retries import WORKING_VALUES, retry
from dlscl.reference import is_erased, withhold_failures

if TYPE_CHECKING:
    from dlscl.design.description import Design


def decode_frames(design: "Design", llrs: np.ndarray, sent: np.ndarray | None = None) -> Decoded:
    """`decode_reference`, fast: decodes quantised LLRs `[frames, E]`. Only the genie looks at the payloads `sent`."""
    scheme, count = design.scheme, len(llrs)
    result = Decoded(
        payload=np.empty((count, scheme.payload_bits), np.uint8),
        crc_ok=np.empty(count, bool),
        attempts=np.ones(count, np.int32),
        erased=is_erased(llrs, scheme.segments),
        flips=np.full((count, design.decoder.retries * scheme.segments), NO_FLIP, np.int32),
    )
    decoder = BlockDecoder(design)
    step = WORKING_VALUES // max(scheme.coded_bits, design.polar.length * scheme.segments)
    for start in range(0, count, step):
        group = slice(start, start + step)
        part = Decoded(**{name: array[group] for name, array in vars(result).items()})
        _decode_group(decoder, llrs[group], None if sent is None else sent[group], part)
    withhold_failures(design, result)
    return result


def _decode_group(decoder: BlockDecoder, llrs: np.ndarray, sent: np.ndarray | None, result: Decoded) -> None:
    design = decoder.design
    scheme, code, numbers = design.scheme, design.polar, design.numbers
    positions = code.payload_positions
    blocks = scheme.recover(llrs.astype(numbers.dtype, copy=False), numbers.channel_limit, numbers.input_shift)
    payloads = np.empty((len(llrs), scheme.segments, len(positions)), np.uint8)
    result.crc_ok[:] = ~result.erased
    for segment in range(scheme.segments):
        bits, masks, measures = decoder.first(to_lanes(blocks[:, segment], decoder.dtype))
        if code.systematic:
            payloads[:, segment] = code.payload(from_masks(bits, len(llrs)))
        else:
            payloads[:, segment] = from_masks(bits[:, positions], len(llrs))
        padding = from_masks(bits[:, scheme.padding], len(llrs))
        result.rnti[:] = scheme.named_rnti(from_masks(bits, len(llrs))) if design.code.any_rnti else design.code.rnti
        passed = lane_bits(masks).ravel()[: len(llrs)].view(bool)
        failed = np.flatnonzero(~passed & ~result.erased)
        if design.decoder.retries and len(failed):
            truth = None if sent is None else scheme.blocks(sent[failed])[:, segment]
            hard, best = blocks[failed, segment].astype(decoder.dtype), pick_bits(bits, failed)
            again = retry(decoder, hard, best, truth)
            if design.guard and measures:
                judge = Judge(design.guard, hard, best)
                measures.margin[failed], measures.gap[failed] = judge.measure(np.arange(len(failed)), again.bits)
            payloads[failed, segment], passed[failed] = code.payload(again.bits), again.passed
            padding[failed] = again.bits[:, scheme.padding]
            result.rnti[failed] = scheme.named_rnti(again.bits) if scheme.has_rnti else 0
            rows, turns = np.nonzero(again.tried != NO_FLIP)
            result.flips[failed[rows], result.attempts[failed[rows]] - 1 + turns] = again.tried[rows, turns]
            result.attempts[failed] += (again.tried != NO_FLIP).sum(axis=1)
        result.crc_ok[:] &= passed if segment else passed & ~padding.any(axis=1)
        if measures:
            margin, gap = (values[: len(llrs)] for values in measures)
            result.margin[:] = np.minimum(result.margin, margin) if segment else margin
            result.gap[:] = np.maximum(result.gap, gap)
    result.payload[:] = scheme.assemble(payloads)
