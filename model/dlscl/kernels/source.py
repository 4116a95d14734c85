"""Random payloads and their codewords, a bit of 64 frames in each word."""

from typing import NamedTuple

import numpy as np

from dlscl.codes.scheme import PlainScheme, Scheme
from dlscl.kernels.compiling import inlined, kernel
from dlscl.kernels.memory import transform
from dlscl.kernels.vectors import flat, rows_like


@inlined
def random_word(key: int, index: int) -> np.uint64:
    """Word `index` of a SplitMix64 stream. Any word can be had directly, so a frame's noise is fixed by its number."""
    word = np.uint64(key) + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@kernel
def _draw(key: int, start: int, words: np.ndarray) -> None:
    for index in range(len(words)):
        flat(words)[index] = np.int64(random_word(key, start + index))


def random_masks(key: int, first: int, batches: int, bits: int) -> np.ndarray:
    """Masks `[batches, bits]` of random bits, from batch number `first` on."""
    words = np.empty(batches * bits, np.int64)
    _draw(key, first * bits, words)
    return words.reshape(batches, bits)


class _Encoder(NamedTuple):
    """The steps from a payload to u. An empty array leaves its step out."""

    terms: np.ndarray  # the payload bits that each position of the blocks sums, end to end
    term_ends: np.ndarray
    constants: np.ndarray  # a mask that each position adds
    precoding: np.ndarray  # [pairs, 2] in turn, the second position's bit is added to the first's
    information: np.ndarray  # [N] masks, if the bits so far are those of a systematic codeword


@kernel
def _encode(
    key: int, first: int, encoder: _Encoder, payload: np.ndarray, bits: np.ndarray, codewords: np.ndarray
) -> None:
    _, segments, length = bits.shape
    words, term, ends, pairs = flat(payload), flat(encoder.terms), flat(encoder.term_ends), flat(encoder.precoding)
    for batch in range(len(bits)):
        for index in range(len(payload)):
            words[index] = np.int64(random_word(key, (first + batch) * len(payload) + index))
        start, offset, u = 0, batch * segments * length, flat(bits[batch])
        for position in range(segments * length):
            word = flat(encoder.constants)[position]
            for entry in range(start, ends[position]):
                word ^= words[term[entry]]
            start, u[position] = ends[position], word
        for pair in range(len(encoder.precoding)):
            u[pairs[2 * pair]] ^= u[pairs[2 * pair + 1]]
        if len(encoder.information):
            transform(rows_like(bits, (0,)) + offset, length)
            for position in range(length):
                u[position] &= flat(encoder.information)[position]
        for position in range(segments * length):
            flat(codewords)[offset + position] = u[position]
        for segment in range(segments):
            transform(rows_like(codewords, (0,)) + (offset + segment * length), length)


def _encoder(positions: np.ndarray, terms: np.ndarray, ones: np.ndarray) -> _Encoder:
    """Payload bit `terms[i]` is added to `positions[i]`, which ascend. `ones` is what a payload of zeros gives."""
    ends, nothing = np.searchsorted(positions, np.arange(len(ones)), side="right"), np.zeros(0, np.int64)
    return _Encoder(terms.copy(), ends, -ones.astype(np.int64), nothing.reshape(0, 2), nothing)


def _probed(scheme: Scheme) -> _Encoder:
    """Every scheme makes u an affine function of the payload, which its unit payloads reveal, in A × N bytes."""
    images = scheme.blocks(np.eye(scheme.payload_bits + 1, scheme.payload_bits, -1, np.uint8))
    images = images.reshape(len(images), -1)
    positions, terms = np.nonzero((images[1:] ^ images[0]).T)
    return _encoder(positions, terms, images[0])


def _plain(scheme: PlainScheme) -> _Encoder:
    """A plain code can be too long to probe, so this follows `PlainScheme.blocks` step by step."""
    code, count, places = scheme.code, scheme.payload_bits, np.arange(scheme.crc.bits)[::-1]
    checks, members = np.nonzero(scheme.crc.columns(len(code.information))[:count] >> places[:, None] & 1)
    ones = np.zeros(code.length, np.uint8)
    ones[code.information[count:]] = code.check_target >> places & 1
    positions = code.information[np.append(np.arange(count), count + checks)]
    pairs = [(target, position) for position in reversed(code.feeds) for target in code.feeds[position]]
    return _encoder(positions, np.append(np.arange(count), members), ones)._replace(
        precoding=np.array(pairs, np.int64).reshape(-1, 2),
        information=-code.is_information[: code.length * code.systematic].astype(np.int64),
    )


class Source:
    def __init__(self, scheme: Scheme, key: int) -> None:
        self._key, self._payload_bits, self._shape = key, scheme.payload_bits, (scheme.segments, scheme.code.length)
        self._encoder = _plain(scheme) if isinstance(scheme, PlainScheme) else _probed(scheme)

    def send(self, first: int, batches: int) -> tuple[np.ndarray, np.ndarray]:
        """Masks `[batches, C, N]` of u and of its transform, from batch number `first` on."""
        bits, codewords = np.empty((2, batches, *self._shape), np.int64)
        _encode(self._key, first, self._encoder, np.empty(self._payload_bits, np.int64), bits, codewords)
        return bits, codewords
