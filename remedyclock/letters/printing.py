"""Setting a letter's plain text on a page, so that a person's edits print like the rest.

Blank lines part the blocks. The first is the letterhead. Lines that start with "- " are a list,
or a table if each reads "label: value".
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from reportlab.platypus import Flowable, HRFlowable, KeepTogether, Spacer

from remedyclock.letters.letter import Letter
from remedyclock.pdf import layout

_TEXT = layout.Style(10, after=8)
_BOLD = _TEXT._replace(bold=True)
_CAPTION = _BOLD._replace(size=9.5, after=2)
_COMPANY = layout.Style(14, bold=True, after=2)
_CONTACT = layout.NOTE._replace(size=8.5)
_ROOM_TO_SIGN = 22


def to_pdf(letter: Letter) -> bytes:
    letterhead, *blocks = re.split(r"\n\s*\n", letter.text.strip())
    story = list(_letterhead(letterhead))
    close: list[Flowable] = []
    if len(blocks) > 2 and blocks[-2] == "Sincerely,":
        *blocks, last, sincerely, signer = blocks
        # A signature never stands alone on a page.
        close = [*_block(last), *_block(sincerely), Spacer(0, _ROOM_TO_SIGN), *_block(signer)]
    for block in blocks:
        story += _block(block)
    if close:
        story.append(KeepTogether(close))
    return layout.write_pdf(story, title=letter.subject, footer=letter.subject)


def _letterhead(block: str) -> Iterator[Flowable]:
    name, *details = block.splitlines()
    yield layout.paragraph(name, _COMPANY)
    yield layout.paragraph(" · ".join(details), _CONTACT)
    yield HRFlowable(width="100%", thickness=0.6, color=layout.MUTED, spaceAfter=12)


def _block(block: str) -> list[Flowable]:
    first, *lines = block.splitlines()
    if not lines or not all(line.startswith("- ") for line in lines):
        return [layout.paragraph(block, _BOLD if block.startswith("Re: ") else _TEXT)]
    items = [line.removeprefix("- ") for line in lines]
    if all(": " in item for item in items):
        rows = [
            [layout.paragraph(cell, layout.BODY) for cell in item.split(": ", 1)] for item in items
        ]
        rule = ("LINEBELOW", (0, 0), (-1, -1), 0.5, layout.GRID)
        table = layout.grid(rows, (0.6, 0.4), rule, splitInRow=60)
        return [KeepTogether([layout.paragraph(first, _CAPTION), table])]
    rows = [[layout.paragraph(cell, _TEXT) for cell in ("", "•", item)] for item in items]
    bullets = layout.grid(rows, (0.02, 0.03, 0.95), splitInRow=60)
    return [KeepTogether([layout.paragraph(first, _TEXT._replace(after=2)), bullets])]
