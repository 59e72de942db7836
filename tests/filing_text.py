"""The prose of a review's pages, as one text."""

from ratewright.renderers.book.layout import build_book
from ratewright.renderers.book.model import Paragraph, plain


def prose_of(run, *labels):
    blocks = (block for page in build_book(run).pages if page.label in labels for block in page.blocks)
    return " ".join(" ".join(plain(each.text) for each in blocks if isinstance(each, Paragraph)).split())
