"""A signal level in words: as it was given, and then as it is scaled to 5.5 MHz."""

from __future__ import annotations

from rules.cases.case_facts import CaseFacts
from rules.network.spectrum import CHANNEL_MHZ


def describe_level(case: CaseFacts, level_dbm: float, bandwidth_mhz: float | None) -> str:
    """Such as "-87 dBm in 20 MHz, which is -92.6 dBm in 5.5 MHz"."""
    if bandwidth_mhz is None:
        return f"{level_dbm:g} dBm. No bandwidth is on record, so {CHANNEL_MHZ} MHz is assumed"
    given = f"{level_dbm:g} dBm in {bandwidth_mhz:g} MHz"
    if bandwidth_mhz == CHANNEL_MHZ:
        return given
    scaled = f"{case.scaled_dbm(level_dbm, bandwidth_mhz):.1f} dBm in {CHANNEL_MHZ} MHz"
    occupied_mhz = case.occupied_mhz(bandwidth_mhz)
    if occupied_mhz == bandwidth_mhz:
        return f"{given}, which is {scaled}"
    if case.shared is None:
        shared = "It is not known how much spectrum the stations share"
    elif case.shared:
        shared = f"The stations share only {case.shared.width_mhz:g} MHz of the protected bands"
    else:
        shared = "The stations share none of the protected bands"
    return (
        f"{given}. {shared}, so all of that power is taken to lie in {occupied_mhz:g} MHz, "
        f"which gives {scaled}"
    )
