import io
import random
from functools import cache
from itertools import combinations

import numpy as np
from PIL import ImageFont
from reportlab.graphics.shapes import String
from reportlab.pdfbase.pdfmetrics import getFont

from remedyclock.evidence.canvas import Canvas, Figure
from remedyclock.evidence.casefile import open_case_file
from remedyclock.evidence.figures import draw_evidence, draw_figures
from remedyclock.evidence.filing.terms import ROLE_NAMES
from remedyclock.presentation import station_table
from tests.support import world as w

NAMES = ["A", "North Ridge 0417", "Đài Viễn thông", "Москва", "東京タワー", "W" * 150, "jpq " * 30]
WIDTH, HEIGHT = 380, 250


@cache
def typeface(name):
    return ImageFont.truetype(io.BytesIO(getFont(name).face._ttf_data), 100)


@cache
def ink_of(text, font):
    return typeface(font).getbbox(text, anchor="ls")


def inked_boxes(figure):
    """Each piece of text as a PDF gets it, with the box of its ink as FreeType measures that."""
    boxes = []
    for text in figure.for_pdf(WIDTH).contents:
        if isinstance(text, String) and text.text.strip():
            ink = ink_of(text.text, text.fontName)
            left, top, right, bottom = (each * text.fontSize / 100 for each in ink)
            boxes.append((text.text, text.x + left, text.y - bottom, text.x + right, text.y - top))
    return boxes


def faults(figure):
    boxes = inked_boxes(figure)
    for text, left, bottom, right, top in boxes:
        if left < 0 or bottom < 0 or right > WIDTH or top > HEIGHT:
            yield f"{text!r} leaves {figure.title!r}"
    for one, other in combinations(boxes, 2):
        across = min(one[3], other[3]) - max(one[1], other[1])
        upward = min(one[4], other[4]) - max(one[2], other[2])
        # The pieces of one label, in different fonts, stand edge to edge.
        if across > 0.5 and upward > 0:
            yield f"{one[0]!r} is over {other[0]!r} in {figure.title!r}"


def seeded_case(seed):
    """Near or far, north or east, high or low, with a start date that may crowd the notice."""
    dice = random.Random(seed)
    border = dice.uniform(-100.2, -99.8)
    lat = dice.uniform(40.3, 40.7)
    events = []
    stations = []
    for side, licensee, make in ((-1, "ours", w.tx), (1, "east", w.rx)):
        area, station = (f"{dice.choice(NAMES)} {seed}{licensee}{each}" for each in "as")
        depth = dice.choice([0.01, 0.1, 0.8])
        west, east = sorted([border + side * dice.choice([0, 0, 0.002]), border + side * depth])
        outline = {"geometry": w.box(west, 40, east, 41), "call_sign": dice.choice(["WQX123", ...])}
        events.append(w.event("area.defined", area=area, licensee=licensee, **outline))
        site = {
            "lat": lat + dice.choice([0, 0.001, 0.1]) * dice.uniform(-1, 1),
            # Now and then it stands in the other area, or far outside its own.
            "lon": border + side * dice.choice([0.001, 0.01, 0.05, 0.15, 0.3, -0.01]),
            "height_m": dice.choice([2, 10, 40, 300]),
            "commenced": dice.choice(["2018-04-02", "2026-05-30", "2026-06-01", "2026-07-01"]),
        }
        events.append(registered := make(station=station, area=area, **site))
        if dice.random() < 0.8:
            events.append(w.confirm(registered))
        stations.append(station)
    events.append(w.retune("2026-05-31", station=stations[0], eirp_dbm=dice.uniform(20, 70)))
    return [*events, w.notice(str(seed), interferer=stations[0], victim=stations[1])]


def test_no_label_overlaps_another_or_leaves_its_figure(desk):
    hills = 900 + 800 * np.sin(np.arange(480) / 9) * np.cos(np.arange(240) / 7)[:, None]
    # Flat in the west, where the lines of a profile lie close together.
    hills[:, :240] = -20
    w.write_raster(desk.terrain_file, hills.astype(np.int16), -101, 41, 1 / 240)
    desk.store(*w.base(), *(event for seed in range(100) for event in seeded_case(seed)))
    desk.decide()

    found = []
    drawn = 0
    for seed in range(100):
        case = open_case_file(desk.runtime, f"case:{seed}")
        # The filing has longer names for the two roles.
        if seed % 2:
            figures = draw_evidence(case, ROLE_NAMES, with_eirp=True)
        else:
            figures = draw_figures(case)
        for figure in figures:
            drawn += 1
            found += faults(figure)
            # Leaving labels out would be too easy a way to pass.
            texts = " ".join(label.text for label in figure.drawing.labels)
            if figure.title.startswith("Stations"):
                assert "ourss" in texts
                assert "easts" in texts
            elif "benchmark" in figure.title:
                assert "HAAE" in texts
                assert "average elevation" in texts
    assert found == []
    assert drawn > 330


def test_a_crowd_of_labels_at_one_corner_spreads_out():
    canvas = Canvas((WIDTH, HEIGHT), (0, 1), (0, 1), (0, 0, 0, 0))
    for number in range(30):
        canvas.label((1, 1), f"Label number {number}")
    assert len(canvas.drawing.labels) == 30
    assert list(faults(Figure("A crowd", "", canvas.drawing))) == []


def test_a_distance_is_the_same_wherever_it_is_shown(desk):
    # This rounds down by itself, but up from the three places that the verdict has.
    desk.submit(*w.network(**w.east_of_border(-26.7948)), w.notice())
    case = open_case_file(desk.runtime, "case:N")
    verdict = case.clock.verdict
    assert verdict.interferer.distance_km == 26.795
    assert ("Distance to the other area", "26.80 km", "29.00 km") in station_table(verdict)
    assert any("tx, is 26.80 km" in step.text for step in verdict.explanation)
    assert "26.80 km" in draw_figures(case)[0].svg()
