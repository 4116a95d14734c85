"""Decoding a user's frames with the kernels."""

import threading
from typing import TYPE_CHECKING

import numpy as np

from dlscl.decoding.results import NO_FLIP, Decoded
from dlscl.kernels.blocks import BlockDecoder
from dlscl.kernels.guard import Judge
from dlscl.kernels.layout import flags, from_masks, pick_bits, to_lanes, to_masks
from dlscl.kernels.retries import WORKING_VALUES, retry
from dlscl.reference import is_erased, withhold_failures

if TYPE_CHECKING:
    from dlscl.design.description import Design


_KEPT_DECODERS = 32  # enough for the sizes of a blind search
_this_thread = threading.local()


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
    decoder = _decoder_of(design)
    step = WORKING_VALUES // max(scheme.coded_bits, design.polar.length * scheme.segments)
    for start in range(0, count, step):
        group = slice(start, start + step)
        part = result if count <= step else Decoded(*(array[group] for array in vars(result).values()))
        _decode_group(decoder, llrs[group], None if sent is None else sent[group], part)
    withhold_failures(design, result)
    return result


def _decoder_of(design: "Design") -> BlockDecoder:
    """Setting one up takes longer than decoding a frame, so each thread keeps those of its latest designs."""
    kept: dict[int, BlockDecoder] = vars(_this_thread).setdefault("decoders", {})
    if id(design) not in kept:  # a decoder keeps its design alive, so no other can have that id
        if len(kept) == _KEPT_DECODERS:
            del kept[next(iter(kept))]
        kept[id(design)] = BlockDecoder(design)
    return kept[id(design)]


def _decode_group(decoder: BlockDecoder, llrs: np.ndarray, sent: np.ndarray | None, result: Decoded) -> None:
    design = decoder.design
    scheme, code, numbers = design.scheme, design.polar, design.numbers
    positions = code.payload_positions
    blocks = scheme.recover(llrs.astype(decoder.dtype, copy=False), numbers.channel_limit, numbers.input_shift)
    payloads = np.empty((len(llrs), scheme.segments, len(positions)), np.uint8)
    result.crc_ok[:] = ~result.erased
    erased = to_masks(result.erased[:, None]).ravel() if design.searches else 0
    for segment in range(scheme.segments):
        bits, masks, measures = decoder.first(to_lanes(blocks[:, segment], decoder.dtype), erased)
        if code.systematic:
            payloads[:, segment] = code.payload(from_masks(bits, len(llrs)))
        else:
            payloads[:, segment] = from_masks(code.unprecode(bits).take(positions, axis=1), len(llrs))
        # Only the first block has padding.
        badly_padded = flags(np.bitwise_or.reduce(bits.take(scheme.padding, axis=1), axis=1), len(llrs))
        result.rnti[:] = scheme.named_rnti(from_masks(bits, len(llrs))) if design.code.any_rnti else design.code.rnti
        passed = flags(masks, len(llrs))
        (failed,) = (~(passed | result.erased)).nonzero()
        if design.retry_limit and len(failed):
            truth = None if sent is None else scheme.blocks(sent[failed])[:, segment]
            hard, best = blocks[failed, segment].astype(decoder.dtype), pick_bits(bits, failed)
            again = retry(decoder, hard, best, truth)
            if design.guard and measures:
                judge = Judge(design.guard, hard, best)
                measures.margin[failed], measures.gap[failed] = judge.measure(np.arange(len(failed)), again.bits)
            payloads[failed, segment], passed[failed] = code.payload(again.bits), again.passed
            badly_padded[failed] = again.bits[:, scheme.padding].any(axis=1)
            result.rnti[failed] = scheme.named_rnti(again.bits) if scheme.has_rnti else 0
            rows, turns = np.nonzero(again.tried != NO_FLIP)
            result.flips[failed[rows], result.attempts[failed[rows]] - 1 + turns] = again.tried[rows, turns]
            result.attempts[failed] += (again.tried != NO_FLIP).sum(axis=1)
            result.hit_limit[failed] |= design.searches & (again.tried[:, -1] != NO_FLIP)
        result.crc_ok[:] &= passed if segment else passed & ~badly_padded
        if measures:
            margin, gap = (values[: len(llrs)] for values in measures)
            result.margin[:] = np.minimum(result.margin, margin) if segment else margin
            result.gap[:] = np.maximum(result.gap, gap)
    result.payload[:] = scheme.assemble(payloads)
