import io

import pytest
from pypdf import PdfReader

from remedyclock.pdf import fonts, layout
from tests.support.pdfs import pages_of, text_of


def written(*story, footer=""):
    return layout.write_pdf(story, title="A title", footer=footer)


@pytest.mark.parametrize(
    "text",
    [
        "Łódź Đài Viễn thông Hawai\u02bbi",
        "Москва Связь",
        "Αθήνα Δίκτυο",
        "東京タワー 臺灣 电信",
        "서울 통신",
        "Հայաստան",
        '<b>x</b> &amp; <img src="a"/> <para',
    ],
)
def test_text_is_printed_as_it_was_typed(text):
    story = [layout.paragraph(text), layout.table([(text, text)], has_header=False)]
    assert text_of(written(*story, footer=text)).count(text) == 4


def test_every_font_is_embedded():
    pdf = written(layout.table([("Tower", "塔")]), layout.warning("Look", "Москва"))
    (page,) = PdfReader(io.BytesIO(pdf)).pages
    used = page["/Resources"]["/Font"].values()
    assert [("/FontFile2" in font["/FontDescriptor"]) for font in used] == [True] * 3


def test_words_that_run_from_the_right_are_drawn_so():
    (run,) = fonts.runs("שלם גדל")
    assert run.text.split() == ["לדג", "םלש"]


def test_a_letter_that_no_font_has_is_named_and_an_invisible_one_is_dropped():
    assert text_of(written(layout.paragraph("a\u202eb\0\u13e3"))).endswith("ab[U+0000][U+13E3]")


def test_a_row_may_be_longer_than_a_page_and_the_pages_are_counted():
    pages = pages_of(written(layout.table([("Label", "Value"), ("x", "word " * 1500)])))
    assert sum(page.count("word") for page in pages) == 1500
    assert ["Page 1 of 2" in pages[0], "Page 2 of 2" in pages[1]] == [True, True]


def test_a_shortened_name_fits_and_keeps_both_ends():
    short = fonts.shorten("North " + "塔" * 80 + " 7", 100, 10)
    assert 80 < fonts.text_width(short, 10) <= 100
    assert (short[:5], short[-1]) == ("North", "7")
