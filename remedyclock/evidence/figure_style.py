"""What a case's figures have in common: their size, and each station's color and name."""

from __future__ import annotations

from collections.abc import Mapping

WIDTH, HEIGHT = 380, 250
SIZE = (WIDTH, HEIGHT)
# Room for the axes' labels: left, bottom, right and top.
AXIS_MARGINS = (38, 22, 10, 22)

# Orange and blue stay apart for people who confuse red and green.
LINE_COLORS = {"interferer": "#a84a05", "victim": "#1f4e79"}
FILL_COLORS = {"interferer": "#fdebd7", "victim": "#dfeaf6"}

# What a figure calls each role.
RoleNames = Mapping[str, str]
USUAL_NAMES: RoleNames = {"interferer": "interferer", "victim": "victim"}
