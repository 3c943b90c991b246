"""Samples the live bytes over a run. Time is counted in bytes allocated and freed."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from recording import Backtrace, Call

SAMPLES = 100
DETAILED_EVERY = 10


@dataclass
class Totals:
    calls: int = 0
    time: int = 0
    live_bytes: int = 0
    peak_bytes: int = 0
    calls_at_peak: int = 0  # the value of `calls` when the peak was first reached

    def add(self, call: Call) -> None:
        change = (call.new.size if call.new else 0) - (call.old.size if call.old else 0)
        self.calls += 1
        self.time += abs(change)
        self.live_bytes += change
        if self.live_bytes > self.peak_bytes:
            self.peak_bytes, self.calls_at_peak = self.live_bytes, self.calls


@dataclass
class Snapshot:
    time: int
    live_bytes: int
    is_peak: bool
    holders: dict[Backtrace, int] | None  # live bytes by backtrace, in a detailed snapshot


def add_up(calls: Iterable[Call]) -> Totals:
    totals = Totals()
    for call in calls:
        totals.add(call)
    return totals


def take_snapshots(calls: Iterable[Call], whole: Totals) -> list[Snapshot]:
    """The start, the peak, the end and even steps between. `whole` is the sum of `calls`."""
    snapshots: list[Snapshot] = []
    holders: Counter[Backtrace] = Counter()
    now = Totals()
    step = whole.time // SAMPLES + 1

    def take() -> None:
        is_peak = now.calls == whole.calls_at_peak
        detailed = is_peak or now.calls == whole.calls or (len(snapshots) + 1) % DETAILED_EVERY == 0
        details = +holders if detailed else None  # a copy, without those that hold nothing
        snapshots.append(Snapshot(now.time, now.live_bytes, is_peak, details))

    take()
    for call in calls:
        now.add(call)
        if call.old:
            holders[call.old.backtrace] -= call.old.size
        if call.new:
            holders[call.new.backtrace] += call.new.size
        due = now.time // step > snapshots[-1].time // step
        if due or now.calls in (whole.calls_at_peak, whole.calls):
            take()
    return snapshots
