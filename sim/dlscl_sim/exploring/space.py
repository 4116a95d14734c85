"""The decoders that are tried for a code."""

import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from dlscl.design.description import DEFAULT_NODE_SIZE, Design
from dlscl.design.loading import varied
from dlscl.errors import DlsclError, DlsclWarning
from dlscl_rtl.architecture import architecture_of
from dlscl_rtl.sizing import LIST_SIZES

PES, FRAMES = (4, 8, 16, 32, 64), (1, 4, 8, 16)
UNROLLED_NODES, INTERVALS = (4, 16), (16, 4, 1)


class Shape(NamedTuple):
    """The size of a decoder, whatever its retries. For an unrolled one, `pes` only limits the nodes."""

    architecture: str
    list_size: int
    pes: int
    frames: int = 1
    interval: int = 1

    def is_within(self, other: "Shape") -> bool:
        """Whether it is sure to be no larger."""
        if "unrolled" in (self.architecture, other.architecture):
            # Folding saves area, but folding further may not: it also lengthens the delay lines.
            return other in (self, self._replace(interval=1))
        return self.list_size <= other.list_size and self.pes <= other.pes and self.frames <= other.frames


class Retries(NamedTuple):
    strategy: str
    limit: int

    def is_within(self, other: "Retries") -> bool:
        return self.strategy == other.strategy and self.limit <= other.limit


NO_RETRIES = Retries("flip", 0)
RETRIES = (NO_RETRIES, Retries("flip", 8), Retries("prune", 2), Retries("prune", 8), Retries("prune", 32))


def shapes(start: Design) -> Iterator[Shape]:
    """Each comes after all that are within it."""
    most = max(start.polar.length // 2, 16 * bool(start.code.nr))
    yield from (Shape("core", *sizes) for sizes in product(LIST_SIZES, [n for n in PES if n <= most], FRAMES))
    yield from (Shape("unrolled", 1, size, interval=each) for size, each in product(UNROLLED_NODES, INTERVALS))


def starting_point(design: Design) -> Design:
    """The design with what all candidates share: fast nodes, fixed point, and only tables that suit its code."""
    keys: dict[str, Any] = {"decoder.nodes": "fast", "arithmetic.kind": "fixed", "decoder.metric": None}
    for key, table in (("beta", "beta"), ("costs", "inversion_costs")):
        try:
            if getattr(design.decoder, key):
                getattr(design, table)
        except DlsclError as error:
            warnings.warn(f"exploring without decoder.{key}: {error}", DlsclWarning, stacklevel=2)
            keys[f"decoder.{key}"] = None
    return varied(design, keys)


def candidate(start: Design, shape: Shape, retries: Retries) -> Design:
    """Raises DlsclError if no such decoder can be built."""
    keys = {f"hardware.{name}": getattr(shape, name) for name in ("architecture", "pes", "frames", "interval")}
    keys |= {"decoder.list_size": shape.list_size, "decoder.node_size": min(DEFAULT_NODE_SIZE, shape.pes)}
    design = varied(start, keys | {"decoder.strategy": retries.strategy, "decoder.retries": retries.limit})
    architecture_of(design)
    return design
