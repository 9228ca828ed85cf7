"""Generated antenna patterns."""

import math

from tests.support import world as w


def panel(name="panel", elements=8, floor_db=35):
    """A column of elements, with true nulls and side lobes: 8 have their first null near 9°."""
    vertical = []
    for degree in range(360):
        phase = math.pi * 0.8 * math.sin(math.radians(degree))
        field = 1.0
        if abs(math.sin(phase)) > 1e-9:
            field = abs(math.sin(elements * phase) / (elements * math.sin(phase)))
        vertical.append(round(min(floor_db, -20 * math.log10(max(field, 1e-9))), 2) + 0.0)
    horizontal = [round(min(30, 12 * (min(each, 360 - each) / 65) ** 2), 2) for each in range(360)]
    return w.event("pattern.defined", pattern=name, horizontal_db=horizontal, vertical_db=vertical)
