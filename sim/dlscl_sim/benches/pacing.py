"""All that a bench does differently for a core and for a pipeline, as one object."""

from dlscl_rtl.architecture import Architecture, Pipeline


class Pacing:
    """For a core or an encoder. Its frames take turns, and it holds so few that random stalls fill it."""

    def __init__(self, architecture: Architecture) -> None:
        self.architecture = architecture

    @property
    def contenders(self) -> int:
        """The frames that can slow each other down. They tend to finish together, and each needs a tag of its own."""
        return self.architecture.in_flight

    @property
    def hold(self) -> int:
        """For how many cycles the output is stalled at the start of a stressed step."""
        return 0

    @property
    def timeline(self) -> dict[str, int]:
        """How the bench tells whose a traced retry is. With a lap of 1, the tag alone says that."""
        return {"notes_acceptance": False, "lap": 1, "to_trace": 0}

    def frames_to_fill(self, cycles: int) -> int:
        """How many frames keep the decoder busy until a reset that comes after so many `cycles`."""
        return 3


class PipelinePacing(Pacing):
    """For a pipeline. No frame waits for another once it is accepted, so its retries come at known times."""

    def __init__(self, architecture: Architecture, pipeline: Pipeline) -> None:
        super().__init__(architecture)
        self._lap, self._to_trace = pipeline

    @property
    def contenders(self) -> int:
        return 1

    @property
    def hold(self) -> int:
        """Its buffer outlasts the random stalls, so one stall is made long enough to fill it."""
        timing = self.architecture.timing
        return 2 * self.architecture.capacity * timing.frame_interval + timing.worst

    @property
    def timeline(self) -> dict[str, int]:
        return {"notes_acceptance": True, "lap": max(self._lap, 1), "to_trace": self._to_trace}

    def frames_to_fill(self, cycles: int) -> int:
        return cycles


def pacing_of(architecture: Architecture) -> Pacing:
    pipeline = architecture.pipeline
    return PipelinePacing(architecture, pipeline) if pipeline else Pacing(architecture)
