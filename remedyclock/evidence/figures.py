"""The figures of a case, for its page, its report and its filing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportlab.platypus import Flowable, Spacer

from models.database import batches
from remedyclock.evidence.canvas import Figure
from remedyclock.evidence.casefile import CaseFile
from remedyclock.evidence.eirp_history import draw_eirp_history
from remedyclock.evidence.figure_style import USUAL_NAMES, RoleNames
from remedyclock.evidence.maps import draw_doubtful_site, draw_map
from remedyclock.evidence.profiles import draw_profile
from remedyclock.pdf import layout
from rules.areas import has_doubtful_coordinates, moments_of_change
from rules.cases import CaseFacts
from rules.codes import ROLES


def draw_figures(case: CaseFile) -> list[Figure]:
    """Draw as many of the figures as the known facts allow."""
    if case.case_facts is None:
        return []
    return [*_doubtful_sites(case.case_facts), *draw_evidence(case, USUAL_NAMES, with_eirp=True)]


def draw_evidence(case: CaseFile, names: RoleNames, *, with_eirp: bool) -> list[Figure]:
    """The figures on the channels that decide the case, then a map for each other group."""
    leading = case.case_facts
    if leading is None:
        return []
    several = len(case.groups) > 1
    figures = [draw_map(leading, names, one_of_several=several)]
    if with_eirp:
        figures.append(draw_eirp_history(leading, names))
    for role in ROLES:
        figures.append(draw_profile(leading, case.terrain, role, names, one_of_several=several))
    for group in case.groups:
        if group.case is not leading:
            figures.append(draw_map(group.case, names, one_of_several=True))
    return [figure for figure in figures if figure]


def _doubtful_sites(case: CaseFacts) -> Iterator[Figure]:
    """A map for each station whose coordinates are doubted, as it first stood so."""
    for role, history in zip(ROLES, (case.interferer, case.victim), strict=True):
        changes = moments_of_change(history, case.facts)
        later = sorted(moment for moment in changes if case.notice.at < moment <= case.now)
        for moment in [case.notice.at, *later]:
            station = history.at(moment)
            if station.position and has_doubtful_coordinates(station, case.facts, moment):
                areas = [case.facts.area(name, moment) for name in station.all_areas]
                on_file = [area for area in areas if area]
                yield draw_doubtful_site(station.name or "", role, station.position, on_file)
                break


def side_by_side(figures: Sequence[Figure]) -> Iterator[Flowable]:
    """The figures in a PDF, two to a row."""
    for row in batches(figures, 2):
        cells = [with_captions(figure, layout.WIDTH / 2 - 10) for figure in row]
        yield layout.grid([cells], [0.5] * len(cells))


def with_captions(figure: Figure, width: float) -> list[Flowable]:
    """One figure in a PDF, between its title and its caption."""
    title = layout.paragraph(figure.title, layout.LABEL)
    caption = layout.paragraph(figure.caption, layout.NOTE)
    return [title, Spacer(0, 4), figure.for_pdf(width), Spacer(0, 4), caption]
