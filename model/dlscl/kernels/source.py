"""Random payloads and their codewords, a bit of 64 frames in each word."""

import numpy as np

from dlscl.codes.scheme import Scheme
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


@kernel
def _encode(
    key: int,
    first: int,
    terms: np.ndarray,
    term_ends: np.ndarray,
    constants: np.ndarray,
    payload: np.ndarray,
    bits: np.ndarray,
    codewords: np.ndarray,
) -> None:
    _, segments, length = bits.shape
    words, term = flat(payload), flat(terms)
    for batch in range(len(bits)):
        for index in range(len(payload)):
            words[index] = np.int64(random_word(key, (first + batch) * len(payload) + index))
        start, offset = 0, batch * segments * length
        for position in range(segments * length):
            word = constants[position]
            for entry in range(start, term_ends[position]):
                word ^= words[term[entry]]
            start = term_ends[position]
            flat(bits)[offset + position] = flat(codewords)[offset + position] = word
        for segment in range(segments):
            transform(rows_like(codewords, (0,)) + (offset + segment * length), length)


class Source:
    """Every scheme makes u an affine function of the payload, which its unit payloads reveal."""

    def __init__(self, scheme: Scheme, key: int) -> None:
        self._key, self._payload_bits = key, scheme.payload_bits
        images = scheme.blocks(np.eye(scheme.payload_bits + 1, scheme.payload_bits, -1, np.uint8))
        self._shape = images.shape[1:]
        images = images.reshape(len(images), -1)
        positions, terms = np.nonzero((images[1:] ^ images[0]).T)
        ends = np.searchsorted(positions, np.arange(images.shape[1]), side="right")
        self._tables = terms.copy(), ends, -images[0].astype(np.int64)

    def send(self, first: int, batches: int) -> tuple[np.ndarray, np.ndarray]:
        """Masks `[batches, C, N]` of u and of its transform, from batch number `first` on."""
        bits, codewords = np.empty((2, batches, *self._shape), np.int64)
        _encode(self._key, first, *self._tables, np.empty(self._payload_bits, np.int64), bits, codewords)
        return bits, codewords
