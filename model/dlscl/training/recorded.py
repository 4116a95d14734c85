"""Failures from LLRs that a receiver recorded."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl.files.frame_reader import read_frames
from dlscl.files.layout import Layout
from dlscl.files.opening import FilePath
from dlscl.frames import payload_rows, quantise_array, quantise_file
from dlscl.kernels import decode_frames
from dlscl.kernels.blocks import BlockDecoder
from dlscl.kernels.chain import Failures, needs_retry
from dlscl.kernels.layout import flags, from_masks, to_lanes
from dlscl.reference import is_erased
from dlscl.scaling import Scale

LABELLING_LIST = 32
LEAST_FAILURES = 100
_LEAST_AGREEMENT = 0.55  # of LLRs with the code bits of their payloads; a stranger's payload gives a half


def recorded_chunks(
    design: Design, llrs: ArrayLike | FilePath, scale: Scale, opposite_sign: bool
) -> Iterator[np.ndarray]:
    """Chunks of input LLRs from an array or a file."""
    if isinstance(llrs, str | os.PathLike):
        return quantise_file(design, llrs, Layout(), scale=scale, opposite_sign=opposite_sign)
    return quantise_array(design, llrs, scale=scale, opposite_sign=opposite_sign)


def recorded_failures(
    design: Design,
    chunks: Iterable[np.ndarray],
    payloads: ArrayLike | FilePath | None,
    enough: int,
    report: Callable[[int], None],
) -> Failures:
    """The failed blocks of `chunks`, until there are `enough`. With no `payloads`, a long list finds what was sent."""
    sent = None if payloads is None else _payloads(design, payloads)
    decoder, parts, frames, found = BlockDecoder(design), [], 0, 0
    for llrs in chunks:
        own = None if sent is None else _belonging(design, llrs, sent[frames : frames + len(llrs)], len(sent))
        parts.append(_failures(decoder, llrs, own))
        frames, found = frames + len(llrs), found + len(parts[-1].llrs)
        report(min(found, enough))
        if found >= enough:
            break
    else:
        if sent is not None and len(sent) > frames:
            raise DlsclError(f"there are {len(sent):,} payloads, but only {frames:,} frames of LLRs")
    if found < LEAST_FAILURES:
        labelled = "" if sent is not None else f" and are decoded by a list of {LABELLING_LIST}"
        raise DlsclError(
            f"of {frames:,} recorded frames, only {found} blocks fail their first attempt{labelled}, and training "
            f"needs at least {LEAST_FAILURES}: record more or weaker frames, and check their sign, scale and code"
        )
    return Failures(*(np.concatenate(column)[:enough] for column in zip(*parts, strict=True)))


def _payloads(design: Design, payloads: ArrayLike | FilePath) -> np.ndarray:
    if isinstance(payloads, str | os.PathLike):
        return np.concatenate(list(read_frames(payloads, design.scheme.payload_bits, Layout(), bits=True)))
    return payload_rows(design, payloads)


def _belonging(design: Design, llrs: np.ndarray, payloads: np.ndarray, total: int) -> np.ndarray:
    """The `payloads`, if they are those of `llrs`. Wrong labels would train a table that only looks right."""
    if len(payloads) < len(llrs):
        raise DlsclError(f"there are more frames of LLRs than the {total:,} payloads")
    agrees = (llrs < 0) == design.scheme.encode(payloads)
    # The decoder can tell a frame's payload from a stranger's even where single LLRs say little.
    decoded = decode_frames(replace(design, decoder=replace(design.decoder, retries=0)), llrs)
    contradicts = (decoded.payload != payloads).any(axis=1)[decoded.crc_ok & (design.polar.check_bits > 0)]
    heard = np.count_nonzero(llrs)
    share = np.count_nonzero(agrees[llrs != 0]) / heard if heard else 1.0
    if share < 1 - _LEAST_AGREEMENT:
        raise DlsclError("the LLRs have the opposite sign to their payloads: use --opposite-sign (opposite_sign=True)")
    if 2 * contradicts.sum() > len(contradicts) or (share < _LEAST_AGREEMENT and not len(contradicts)):
        raise DlsclError("the payloads are not those of the LLRs: check their order, and the design's code")
    return payloads


def _failures(decoder: BlockDecoder, llrs: np.ndarray, payloads: np.ndarray | None) -> Failures:
    design = decoder.design
    scheme, numbers, length = design.scheme, design.numbers, design.polar.length
    blocks = scheme.recover(llrs, numbers.channel_limit, numbers.input_shift).astype(decoder.dtype)
    masks, passes, _ = decoder.first(to_lanes(blocks.reshape(-1, length), decoder.dtype))
    count = len(llrs) * scheme.segments
    bits, passed = from_masks(masks, count).reshape(blocks.shape), flags(passes, count).reshape(blocks.shape[:2])
    known = ~is_erased(llrs, scheme.segments)
    if payloads is None:
        payloads = np.zeros((len(llrs), scheme.payload_bits), np.uint8)
        known &= ~passed.all(axis=1) | (design.decoder.strategy == "search")
        # So long a list would often pass a short CRC by luck, were it not for the guard.
        strong = replace(design.decoder, list_size=LABELLING_LIST, retries=0, guard=True)
        decoded = decode_frames(replace(design, decoder=strong, code=replace(design.code, any_rnti=False)), llrs[known])
        payloads[known] = decoded.payload
        known[known] = decoded.crc_ok
    truth = scheme.blocks(payloads)
    failed = needs_retry(design, passed, bits, truth) & known[:, None]
    return Failures(blocks[failed], bits[failed], truth[failed])
