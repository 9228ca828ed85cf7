"""The remedies that bring the signal down to the limit: a cut, and more downtilt."""

from __future__ import annotations

import math
from dataclasses import replace

from rules.network.antennas import loss_db
from rules.network.stations import Sector
from rules.remedies.goal import Goal
from rules.remedies.offers import Offer, UnavailableError, name_sectors, sentence, with_sectors
from rules.remedies.signal import Signal
from rules.wording import ceil_to, floor_to

MOST_DOWNTILT_DEG = 15

# The least EIRP that an event can record.
_LEAST_EIRP_DBM = -250
_STEPS_IN_DB = 10


def cut(goal: Goal) -> Offer:
    signal, most_dbm = _signal_to_quiet(goal)
    settings = []
    for source in signal.sources:
        steps = math.floor((source.eirp_dbm - _LEAST_EIRP_DBM) * _STEPS_IN_DB)
        settings.append([step / _STEPS_IN_DB for step in range(steps + 1)])
    chosen = signal.least_settings(most_dbm, settings)
    if chosen is None:
        raise UnavailableError("No cut is enough. Check the level, and each sector’s EIRP.")

    changed = []
    clauses = []
    for source, steps in zip(signal.sources, chosen, strict=True):
        if steps:
            cut_db = steps / _STEPS_IN_DB
            eirp_dbm = floor_to(source.eirp_dbm - cut_db, 4)
            changed.append(replace(source.sector, eirp_dbm=eirp_dbm))
            name = source.sector.name
            clauses.append(f"cut sector {name} by {cut_db:g} dB, to {eirp_dbm:g} dBm EIRP")
    text = f"{sentence(clauses)} {_then_measure(goal)}"
    return Offer("cut", text, with_sectors(goal.station, changed))


def tilt(goal: Goal) -> Offer:
    signal, most_dbm = _signal_to_quiet(goal)
    tilts = [_losses_by_tilt(goal, signal, source.sector) for source in signal.sources]
    useful = [_improving(losses) for losses in tilts]
    chosen = signal.least_settings(most_dbm, [list(losses.values()) for losses in useful])
    if chosen is None:
        raise UnavailableError(_why_no_tilt(goal, signal))
    angles = [list(losses)[place] for losses, place in zip(useful, chosen, strict=True)]

    changed = []
    clauses = []
    for source, angle in zip(signal.sources, angles, strict=True):
        present = source.sector.downtilt_deg or 0
        if angle != present:
            changed.append(replace(source.sector, downtilt_deg=angle))
            clauses.append(f"tilt sector {source.sector.name} down from {present:g}° to {angle:g}°")
    sentences = [sentence(clauses), *_side_lobes(signal, most_dbm, tilts, angles)]
    guessed = [sector for sector in changed if sector.pattern not in goal.path.patterns]
    if guessed:
        sentences.append(f"This is a guess, with no pattern on file for {name_sectors(guessed)}.")
    sentences.append(_then_measure(goal))
    station = with_sectors(goal.station, changed)
    return Offer("tilt", " ".join(sentences), station, guess=bool(guessed))


def awaits_measurement(goal: Goal) -> bool:
    """Whether EIRP has already come down by enough, since the latest level."""
    signal = Signal.along(goal.path, goal.station)
    if signal is None or goal.most_eirp_dbm is None:
        return False
    return signal.is_within(goal.most_eirp_dbm, [0.0] * len(signal.sources))


def only_measure(goal: Goal) -> str:
    return (
        f"Record a measurement at or under {goal.limit_dbm:g} dBm. "
        "EIRP has already come down by enough, on paper."
    )


def _signal_to_quiet(goal: Goal) -> tuple[Signal, float]:
    """The signal, and the EIRP that it must come down to."""
    if goal.excess_db is None:
        raise UnavailableError(
            "There is no current level to work from. Record a measurement at the victim’s receiver."
        )
    signal = Signal.along(goal.path, goal.station)
    if signal is None:
        raise UnavailableError(
            f"{_what_is_unknown(goal)} Cutting every sector on the shared channels "
            f"by {ceil_to(goal.excess_db, 1):g} dB, from where it stood at the latest level, "
            "would do in any case."
        )
    most_dbm = goal.most_eirp_dbm
    if most_dbm is None or most_dbm == -math.inf:
        raise UnavailableError(
            "The record does not say what the station was sending when the latest level was taken. "
            "Record a new measurement."
        )
    if awaits_measurement(goal):
        raise UnavailableError(only_measure(goal))
    return signal, most_dbm


def _what_is_unknown(goal: Goal) -> str:
    sectors = goal.station.sectors_on(goal.path.spectrum)
    if not sectors or goal.station.spectrum is None:
        return "Which sectors are on the shared channels is not on file."
    if unknown := [sector for sector in sectors if sector.eirp_dbm is None]:
        return f"No EIRP is on file for {name_sectors(unknown)}."
    return "The direction of the victim is unknown, or in doubt."


def _then_measure(goal: Goal) -> str:
    return f"Then record a measurement at or under {goal.limit_dbm:g} dBm."


def _losses_by_tilt(goal: Goal, signal: Signal, sector: Sector) -> dict[float, float]:
    """The loss toward the victim that each downtilt would add, from the present one on."""
    present = sector.downtilt_deg or 0
    present_db = loss_db(sector, signal.direction, goal.path.patterns)
    losses = {present: 0.0}
    for more in range(1, MOST_DOWNTILT_DEG + 1):
        angle = round(present + more, 9)
        if angle <= MOST_DOWNTILT_DEG:
            tilted = replace(sector, downtilt_deg=angle)
            losses[angle] = loss_db(tilted, signal.direction, goal.path.patterns) - present_db
    return losses


def _improving(losses: dict[float, float]) -> dict[float, float]:
    """The tilts that do better than every smaller one. Past a null, more tilt does worse."""
    improving = {}
    best_db = -math.inf
    for angle, added_db in losses.items():
        if added_db > best_db:
            improving[angle] = best_db = added_db
    return improving


def _side_lobes(
    signal: Signal, most_dbm: float, tilts: list[dict[float, float]], angles: list[float]
) -> list[str]:
    """Warn of each tilted sector that would fail again further down, as a margin might take it."""
    losses_db = [losses[angle] for losses, angle in zip(tilts, angles, strict=True)]
    warnings = []
    for index, source in enumerate(signal.sources):
        if not losses_db[index]:
            continue
        for angle, added_db in tilts[index].items():
            trial_db = [*losses_db[:index], added_db, *losses_db[index + 1 :]]
            if angle > angles[index] and not signal.is_within(most_dbm, trial_db):
                name = source.sector.name
                warnings.append(f"At {angle:g}°, a side lobe of sector {name} undoes the fix.")
                break
    return warnings


def _why_no_tilt(goal: Goal, signal: Signal) -> str:
    text = f"No downtilt up to {MOST_DOWNTILT_DEG}° is enough."
    sectors = [source.sector for source in signal.sources]
    if guessed := [sector for sector in sectors if sector.pattern not in goal.path.patterns]:
        text += f" That is a guess, with no pattern on file for {name_sectors(guessed)}."
    return text
