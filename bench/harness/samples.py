"""What loads measure, and how two servers' figures are compared."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Sample:
    requests: int
    per_second: float
    app_cpu_us: float
    store_cpu_us: float
    p99_ms: float
    #: How many requests came a minute or more after their session's last.
    after_a_minute: int
    #: How many answers renewed Sessionary's session cookie.
    renewed: int


@dataclass(frozen=True)
class Ratio:
    """The median of the rounds, and the middle half of them."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, ratios: Sequence[float]) -> "Ratio":
        if len(ratios) == 1:
            return cls(ratios[0], ratios[0], ratios[0])
        low, median, high = statistics.quantiles(ratios, method="inclusive")
        return cls(median, low, high)

    def __str__(self) -> str:
        return f"{self.median:.2f} ({self.low:.2f}–{self.high:.2f})"


@dataclass(frozen=True)
class Series:
    """One server under one kind of traffic, with a sample for each round."""

    samples: list[Sample]

    def median(self, figure: Callable[[Sample], float]) -> float:
        return statistics.median(map(figure, self.samples))

    def over(self, other: "Series", figure: Callable[[Sample], float]) -> Ratio:
        """Compares round by round, so that the machine's slow spells cancel out."""
        pairs = zip(self.samples, other.samples, strict=True)
        return Ratio.of([figure(mine) / figure(theirs) for mine, theirs in pairs])


def rate(sample: Sample) -> float:
    return sample.per_second


def app_cpu(sample: Sample) -> float:
    return sample.app_cpu_us


def store_cpu(sample: Sample) -> float:
    return sample.store_cpu_us


def total_cpu(sample: Sample) -> float:
    return sample.app_cpu_us + sample.store_cpu_us
