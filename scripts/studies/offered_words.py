"""Every word that a guarded decoder would accept, if only it passed the CRC."""

from collections.abc import Iterator

import numpy as np

from dlscl.decoding.guard import Calibration
from dlscl.design.description import Design
from dlscl.kernels.blocks import BlockDecoder
from dlscl.kernels.guard import calibrate, distances
from dlscl.kernels.layout import from_masks, pick_bits, to_lanes
from dlscl.kernels.retries import nested_turns
from dlscl.reference import flip_positions
from scripts.studies.guarded_designs import unguarded, with_checks


def offered_words(design: Design, llrs: np.ndarray, *, guarded: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """The frame and the CRC syndrome of each distinct plausible word in any list of any attempt at its first block.

    Until a word is accepted, the attempts do not depend on the CRC. So one run of them all shows what would happen
    with any CRC or RNTI. It is an upper bound, since the decoder judges only one word of an attempt.
    """
    code, guard, numbers = design.polar, design.guard, design.numbers
    assert guard is not None
    decoder = BlockDecoder(with_checks(unguarded(design), 0 * code.check_columns, 1), keep_lists=True)
    blocks = design.scheme.recover(llrs, numbers.channel_limit, numbers.input_shift)[:, 0].astype(decoder.dtype)
    lanes = to_lanes(blocks, decoder.dtype)
    best = decoder.first(lanes).bits
    calibration, best_distance = calibrate(guard, lanes), distances(guard, lanes, best)

    # A word is known by a random hash, whose low 32 bits are its syndrome.
    hashes = np.random.default_rng(0).integers(0, 2**31, len(code.information)) << 32 | code.check_columns
    found = []
    for frames, attempt in _attempts(decoder, blocks, from_masks(best, len(blocks))):
        own, own_lanes = Calibration(*(field[frames] for field in calibration)), to_lanes(blocks[frames], decoder.dtype)
        for path in np.moveaxis(decoder.lists, 2, 0).copy():
            measures = own.measure(distances(guard, own_lanes, path)[: len(frames)], best_distance[frames])
            kept = np.flatnonzero(guard.limits.plausible(measures, attempt, guard.has_rnti) | (not guarded))
            words = pick_bits(path.take(code.information, axis=1), kept)
            found.append(np.stack([frames[kept], np.bitwise_xor.reduce(words * hashes, axis=1)], axis=1))
    frames, names = np.unique(np.concatenate(found), axis=0).T
    return frames, names % 2**32 ^ code.check_target


def _attempts(decoder: BlockDecoder, blocks: np.ndarray, best: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The frames that `decoder.lists` belongs to and their attempts' numbers, from the first attempt, which has run."""
    design = decoder.design
    if design.decoder.strategy == "prune":
        for number, turn in enumerate(
            nested_turns(decoder, blocks, best, design.inversion_costs, design.decoder.retries)
        ):
            yield turn.blocks, np.asarray(number)
        return
    yield np.arange(len(blocks)), np.asarray(0)
    positions = flip_positions(design, blocks, best, decoder.leaves(blocks, best))
    for position in np.unique(positions):
        frames, turns = np.nonzero(positions == position)
        decoder.flipped(blocks[frames], best[frames], int(position))
        yield frames, turns + 1
