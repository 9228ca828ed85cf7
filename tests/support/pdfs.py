import io

from pypdf import PdfReader


def pages_of(pdf):
    """The words on each page, with single spaces between them."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def text_of(pdf):
    return " ".join(pages_of(pdf))
