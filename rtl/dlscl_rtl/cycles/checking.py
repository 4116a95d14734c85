"""The cycles that a core's CRC check takes."""

import numpy as np

from dlscl.codes.nr.interleavers import input_pattern
from dlscl.codes.polar import PolarCode
from dlscl_rtl.core.checker.bit_walker import BitWalker
from dlscl_rtl.core.checker.crc_checker import CrcChecker, queue_depth
from dlscl_rtl.core.checker.walking_checker import WalkingChecker
from dlscl_rtl.logic.queue import Queue
from dlscl_rtl.spec.checking import BIT_LANES
from dlscl_rtl.spec.parameters import CoreParameters


class Checking:
    """The checker of one core, on one code. Words are named by their numbers."""

    def __init__(self, parameters: CoreParameters, code: PolarCode) -> None:
        self._parameters = p = parameters
        self._code = code
        if p.walks:
            pairs = code.is_information.reshape(-1, p.pes // BIT_LANES, BIT_LANES).any(axis=2).sum(axis=1)
            self._steps = np.maximum(pairs, 1).tolist()
            self._opening, self._closing = 1, p.list_size
            self._waiting, self._delay = 1 + BitWalker.latency(p), WalkingChecker.DELAY
        else:
            self._steps = [p.list_size] * p.words
            self._opening = self._closing = 0
            self._waiting, self._delay = Queue.latency(queue_depth(p)), CrcChecker.DELAY

    def busy(self, decoded_words: int) -> int:
        """How long a whole pass occupies the checker."""
        return self._opening + sum(self._steps[-decoded_words:]) + self._closing

    def concluded(self, arrivals: dict[int, int]) -> int:
        """The cycle after the outcome of a pass whose words arrive in these cycles."""
        checked = min(arrivals.values()) + self._waiting + self._opening
        for word, arrival in arrivals.items():
            checked = max(checked, arrival + self._waiting) + self._steps[word]
        return checked + self._closing + self._delay

    @property
    def first_check_word(self) -> int:
        """The word with the first CRC bit of a DCI or SCI. No pass is cut short before its end."""
        information = self._code.information
        is_check = input_pattern(len(information)) >= len(information) - self._parameters.check_bits
        return int(information[is_check][0]) // self._parameters.pes
