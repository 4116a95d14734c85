"""The architectures, each as one object that owns its hardware, its ports and its timing.

Export, `info`, the benches, the bundle and synthesis ask this object, and never which architecture it is. To add one,
write a class with the members of `Architecture`, and name it in `ARCHITECTURES`.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

from amaranth.lib import wiring

from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl_rtl.cycles.timing import Timing
from dlscl_rtl.decoder import Decoder
from dlscl_rtl.front_end import bit_reverser
from dlscl_rtl.ports.axi import PortParameters
from dlscl_rtl.sizing import core_parameters, framing_of, port_parameters, strategy_of
from dlscl_rtl.spec.parameters import CoreParameters
from dlscl_rtl.support import check_support
from dlscl_rtl.unrolled.decoder import UnrolledDecoder
from dlscl_rtl.unrolled.parameters import UnrolledParameters
from dlscl_rtl.unrolled.timing import TO_TRACE, UnrolledTiming


class Latencies(Protocol):
    """Cycles from a frame's last beat accepted to its result's first beat offered, on an idle decoder."""

    @property
    def first_attempt(self) -> int:
        """Of a frame that needs no retry."""

    @property
    def worst(self) -> int:
        """A bound for any frame."""

    @property
    def frame_interval(self) -> int:
        """Between results, when frames that need no retry come back to back."""

    @property
    def ranking(self) -> int:
        """From a failed first attempt's conclusion to the start of the first retry."""

    def latency(self, flips: Sequence[int], *, passed: bool, new_code: bool = False, slowest: bool = False) -> int:
        """Of a frame that was retried at `flips`."""

    def is_exact(self, flips: Sequence[int], *, passed: bool = True) -> bool:
        """Whether that is exact. If not, the latency lies between it and the `slowest`."""


class Pipeline(NamedTuple):
    """A decoder in which no frame waits for another once it is accepted, and whose beats are whole frames."""

    lap: int  # cycles from one attempt of a frame to its next; 0 if it never retries
    to_trace: int  # retry n is traced n laps and so many cycles after its frame was accepted


class Architecture(Protocol):
    """One design's hardware. Making the object refuses a design that it cannot build, before anything is built."""

    ports: PortParameters
    in_flight: int  # the frames that it decodes at a time
    capacity: int  # the most frames that it holds, with those that wait at its ports
    keeps_order: bool
    pipeline: Pipeline | None
    core: CoreParameters | None  # if it has a core, whose nodes a bench can watch

    @property
    def timing(self) -> Latencies: ...

    def component(self) -> wiring.Component:
        """The top level, with the `members` of `ports`."""


class SteppingCore:
    """One set of processing elements steps through the tree, for any code that its code source gives."""

    pipeline: Pipeline | None = None

    def __init__(self, design: Design) -> None:
        if design.hardware.interval > 1:
            raise DlsclError('hardware.interval needs hardware.architecture = "unrolled"; size a core by hardware.pes')
        self._design = design
        self.core: CoreParameters | None = core_parameters(design)
        self.ports, self.keeps_order = port_parameters(design), design.hardware.in_order
        self.in_flight = design.hardware.frames
        self.capacity = max(framing_of(design).reorder_rows, self.in_flight) + 2
        self.capacity += bit_reverser.FRAMES * design.code.bit_reversed

    @cached_property
    def timing(self) -> Timing:
        return Timing(self._design)

    def component(self) -> wiring.Component:
        # Bad input is refused first: Amaranth warns about a component that was begun and never used.
        strategy_of(self._design)
        return Decoder(self._design)


class Unrolled:
    """The whole tree of one code is a pipeline."""

    core: CoreParameters | None = None

    def __init__(self, design: Design) -> None:
        p = self._parameters = UnrolledParameters.of(design)
        self.timing = UnrolledTiming(p)
        self.ports, self.keeps_order = p.ports, p.reorders or not p.retries
        self.in_flight, self.capacity = self.timing.in_flight, self.timing.capacity
        self.pipeline: Pipeline | None = Pipeline(self.timing.lap, TO_TRACE)

    def component(self) -> wiring.Component:
        return UnrolledDecoder(self._parameters)


ARCHITECTURES: dict[str, Callable[[Design], Architecture]] = {"core": SteppingCore, "unrolled": Unrolled}


def architecture_of(design: Design) -> Architecture:
    check_support(design)
    return ARCHITECTURES[design.hardware.architecture](design)
