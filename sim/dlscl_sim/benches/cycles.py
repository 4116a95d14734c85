"""The cycle counts that `verify` measures."""

from dlscl.design.description import Design
from dlscl_sim.benches.run import Run

_SETTLING, _STEADY, _DRAINING = 3, 20, 2  # rounds of as many frames as are in flight


def interval_frames(design: Design) -> int:
    """How many clean frames it takes to measure the frame interval."""
    frames = design.hardware.frames
    return (_SETTLING + _STEADY + _DRAINING) * frames if frames > 1 else 6


class CycleCounts:
    """Adds up the runs of `verify`. In each, a batch's own frames come before the bench's clean ones."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._figures: dict[str, float] = {"first_attempt": 0, "worst": 0, "frame_interval": 0}
        self._latencies = self._timed = self._streaming = self._streamed = 0

    def add(self, run: Run, count: int) -> int:
        """Takes a run with `count` frames of its own, and returns how many of those gave a result."""
        figures, came = self._figures, [seen for seen in run.observations if seen.result]
        alone = [seen for seen in came if seen.mode == "isolated"]
        latencies = [seen.cycles for seen in alone if seen.frame < count]
        self._latencies, self._timed = self._latencies + sum(latencies), self._timed + len(latencies)
        figures["worst"] = max([figures["worst"], *latencies])
        # The very first frame also sets a 5G code up.
        clean = [seen.cycles for seen in alone if seen.frame >= count]
        figures["first_attempt"] = max([figures["first_attempt"], *clean[1:]])
        if self._design.code.nr and clean:
            figures["first_attempt_of_new_code"] = clean[0]

        own = [seen.cycles for seen in came if seen.mode == "streamed" and seen.frame < count]
        self._streaming, self._streamed = self._streaming + max(own, default=0), self._streamed + len(own)
        times = sorted(seen.cycles for seen in came if seen.mode == "streamed" and seen.frame >= count)
        if len(times) >= interval_frames(self._design):
            figures["frame_interval"] = self._interval(times)
        return len(latencies)

    def summary(self) -> dict[str, float]:
        """`sustained` includes filling and draining the decoder, so it errs on the slow side for a short run."""
        mean, sustained = self._latencies / max(1, self._timed), self._streaming / max(1, self._streamed)
        return self._figures | {"mean": round(mean, 2), "sustained": round(sustained, 2)}

    def _interval(self, times: list[int]) -> float:
        """Frames in flight together tend to finish together, so whole rounds of them are timed."""
        frames = self._design.hardware.frames
        if frames == 1:
            return times[-1] - times[-2]
        first = _SETTLING * frames
        return round((times[first + _STEADY * frames] - times[first]) / (_STEADY * frames), 1)
