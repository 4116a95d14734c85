"""The traffic that `verify` plays, and the cycle counts that it measures on it."""

from collections import Counter
from itertools import accumulate

from dlscl_rtl.architecture import Architecture
from dlscl_sim.benches.pacing import Pacing, PipelinePacing, pacing_of
from dlscl_sim.benches.run import Observation, Run, Step

_SETTLING, _STEADY, _DRAINING = 3, 20, 2  # rounds of as many frames as are in flight


class CycleCounts:
    """Adds up the runs of `verify`. In each, a batch's own frames come before the bench's clean ones."""

    batch = 2500  # the frames of one run

    def __init__(self, pacing: Pacing, sets_codes_up: bool) -> None:
        self._timing, self._sets_codes_up = pacing.architecture.timing, sets_codes_up
        self._figures: dict[str, float] = {"first_attempt": 0, "worst": 0, "frame_interval": 0}
        self._latencies: Counter[int] = Counter()
        self._streaming = self._streamed = 0
        self._round = pacing.contenders  # frames that tend to finish together

    def steps(self, own: list[int], clean: list[int]) -> list[Step]:
        """Each frame goes through three times: alone, with pauses and back-pressure, and back to back."""
        return [
            ("isolated", clean[:2] + self._alone(own)),
            ("stressed", own),
            ("streamed", self.stream(own)),
            ("streamed", clean * -(-self._interval_frames // len(clean))),
        ]

    def add(self, run: Run, count: int) -> int:
        """Takes a run with `count` frames of its own, and returns how many of those gave a result."""
        figures, came = self._figures, [seen for seen in run.observations if seen.result]
        # The very first frame also sets a 5G code up.
        clean = [seen.cycles for seen in came if seen.mode == "isolated" and seen.frame >= count]
        figures["first_attempt"] = max([figures["first_attempt"], *clean[1:]])
        if self._sets_codes_up and clean:
            figures["first_attempt_of_new_code"] = clean[0]
        times = sorted(seen.cycles for seen in came if seen.mode == "streamed" and seen.frame >= count)
        if len(times) >= self._interval_frames:
            figures["frame_interval"] = self._interval(times)
        own = [seen for seen in came if seen.frame < count]
        self._time(own, count)
        return len({seen.frame for seen in own})

    def summary(self) -> dict[str, float]:
        latencies = self._latencies
        mean = sum(cycles * frames for cycles, frames in latencies.items()) / max(1, latencies.total())
        sustained = self._streaming / max(1, self._streamed)
        measured = {"worst": max(latencies, default=0), "mean": round(mean, 2), "sustained": round(sustained, 2)}
        return self._figures | measured

    def stream(self, own: list[int]) -> list[int]:
        """The frames that go back to back."""
        return own

    def _alone(self, own: list[int]) -> list[int]:
        return own

    def _time(self, own: list[Observation], count: int) -> None:
        """The stream's time includes filling and draining the decoder, so it errs on the slow side for a short run."""
        self._latencies.update(seen.cycles for seen in own if seen.mode == "isolated")
        streamed = [seen.cycles for seen in own if seen.mode == "streamed"]
        self._streaming, self._streamed = self._streaming + max(streamed, default=0), self._streamed + len(streamed)

    @property
    def _interval_frames(self) -> int:
        """How many clean frames it takes to measure the frame interval."""
        return (_SETTLING + _STEADY + _DRAINING) * self._round if self._round > 1 else 6

    def _interval(self, times: list[int]) -> float:
        """Whole rounds are timed."""
        if self._round == 1:
            return times[-1] - times[-2]
        first, frames = _SETTLING * self._round, _STEADY * self._round
        return round((times[first + frames] - times[first]) / frames, 1)


class PipelineCounts(CycleCounts):
    """The same for a pipeline, which holds so many frames that filling it would swamp a short run.

    Its stream goes round and round the batch. The first frames fill the pipeline, for as long as the slowest can stay
    in it. Then whole turns of the batch are timed at the input, and give the latencies too. Few frames go alone, since
    each takes as long as a hundred in a stream.
    """

    batch = 25_000
    _MOST_ALONE = 200

    def summary(self) -> dict[str, float]:
        ranked = sorted(self._latencies)
        reached = accumulate(self._latencies[cycles] for cycles in ranked)
        enough = (cycles for cycles, n in zip(ranked, reached, strict=True) if n >= 0.999 * self._latencies.total())
        return super().summary() | {"percentile_99_9": next(enough, 0)}

    def _alone(self, own: list[int]) -> list[int]:
        return own[: self._MOST_ALONE]

    def stream(self, own: list[int]) -> list[int]:
        return [own[number % len(own)] for number in range(-self._filling, self._timed(len(own)) + 1)]

    def _time(self, own: list[Observation], count: int) -> None:
        timed = self._timed(count)
        streamed = [seen for seen in own if seen.mode == "streamed"][self._filling :]
        accepted = [seen.accepted for seen in streamed if seen.accepted is not None]
        if len(accepted) > timed:
            self._latencies.update(seen.cycles - at for seen, at in zip(streamed[:timed], accepted, strict=False))
            self._streaming, self._streamed = self._streaming + accepted[timed] - accepted[0], self._streamed + timed

    @property
    def _filling(self) -> int:
        return self._timing.worst // self._timing.frame_interval + 1

    def _timed(self, count: int) -> int:
        return count * -(-self._filling // count)


_COUNTS: dict[type[Pacing], type[CycleCounts]] = {Pacing: CycleCounts, PipelinePacing: PipelineCounts}


def cycle_counts(architecture: Architecture, *, sets_codes_up: bool) -> CycleCounts:
    pacing = pacing_of(architecture)
    return _COUNTS[type(pacing)](pacing, sets_codes_up)
