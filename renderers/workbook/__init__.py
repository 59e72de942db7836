"""`exhibits.xlsx`: the review as a linked workbook."""

from .assembly import workbook_bytes

__all__ = ["workbook_bytes"]
