"""The signal that is predicted on each exposed pair, and the order of risk that follows from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from rules.agreements import LIMIT_DBM
from rules.network.geometry import known
from rules.prediction.levels import Link, Prediction, link_between
from rules.screening.network import in_chunks
from rules.screening.pairs import ExposedPair, Pairs, Screening
from rules.wording import rounded

# Gives links their losses, as `levels.with_losses` does.
Predictor = Callable[[Sequence[Link | None]], list[Prediction | None]]

_PAIRS_AT_ONCE = 10_000


class Signal(NamedTuple):
    """Levels at the victim, in 5.5 MHz. The fields are the columns that `--predict` adds."""

    channel: str | None = None
    level_dbm: float | None = None
    level_10_dbm: float | None = None
    free_space_dbm: float | None = None
    limit_dbm: float = LIMIT_DBM
    over_limit: bool | None = None
    gain_assumed: bool | None = None

    @classmethod
    def of(cls, prediction: Prediction | None, limit_dbm: float) -> Signal:
        if prediction is None:
            return cls(limit_dbm=limit_dbm)
        level_dbm = rounded(prediction.level_dbm)
        return cls(
            channel=prediction.link.channel,
            level_dbm=level_dbm,
            level_10_dbm=rounded(prediction.level_10_dbm),
            free_space_dbm=rounded(prediction.free_space_dbm),
            limit_dbm=limit_dbm,
            over_limit=None if level_dbm is None else level_dbm > limit_dbm,
            gain_assumed=prediction.link.gain_assumed,
        )

    @property
    def rank_db(self) -> float:
        """How far the level is under the limit, so the lowest is the riskiest.

        An unknown level may be over the limit, and so comes straight after those that are,
        unless it would be under it even in free space.
        """
        if self.level_dbm is not None:
            return self.limit_dbm - self.level_dbm
        if self.free_space_dbm is not None:
            return max(0.0, self.limit_dbm - self.free_space_dbm)
        return 0.0


class PredictedPair(NamedTuple):
    pair: ExposedPair
    signal: Signal
    prediction: Prediction | None


def predict_signals(
    screening: Screening, pairs: Pairs, predictor: Predictor
) -> Iterator[PredictedPair]:
    """Each exposed pair of a batch, with its signal."""
    for part in in_chunks(pairs.exposed_places(), _PAIRS_AT_ONCE):
        ends = list(zip(pairs.interferer[part].tolist(), pairs.victim[part].tolist(), strict=True))
        predictions = predictor([_link(screening, *each) for each in ends])
        for each, pair, prediction in zip(ends, pairs.describe(part), predictions, strict=True):
            signal = Signal.of(prediction, screening.outlook.limit_dbm(*each))
            yield PredictedPair(pair, signal, prediction)


def _link(screening: Screening, interferer: int, victim: int) -> Link | None:
    stations = screening.network.stations
    ground_m = screening.margins.ground_m
    return link_between(
        stations[interferer],
        stations[victim],
        screening.patterns,
        known(ground_m[interferer]),
        known(ground_m[victim]),
    )
