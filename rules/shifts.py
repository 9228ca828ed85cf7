"""What the standing watch reports of a pair. `screening/shifts.py` finds these."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from rules.verdicts import Result

ShiftCode = Literal["exposed", "window_shortened", "protection_lost", "benchmark_crossed"]


class Shift(Result):
    """A change for the worse in one pair of stations."""

    code: ShiftCode = Field(
        description=(
            "`exposed`: a notice on this pair would carry a duty. "
            "`window_shortened`: its window fell from 90 days to 24 hours. "
            "`protection_lost`: our receiver rose above its benchmark. "
            "`benchmark_crossed`: the interferer rose above its benchmark, but exposes no pair."
        )
    )
    interferer: str = Field(description="The station that a notice would complain of.")
    victim: str = Field(description="The station whose receiver would hear it.")
    ours: bool = Field(description="Whether the interferer is ours.")
    window: str | None = Field(
        default=None,
        description="For an exposed pair, the window of a notice: `24h`, `90d` or `agreed`.",
    )
    text: str = Field(description="The change, in words.")

    @property
    def needs_alert(self) -> bool:
        """Whether the change adds to our risk, or changes whom we are protected from."""
        if self.code == "window_shortened":
            return self.ours
        return self.code != "benchmark_crossed"
