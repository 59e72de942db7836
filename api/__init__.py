"""Ratewright from Python. docs/python.md is the reference.

The names in `__all__` are the whole public interface; the sub-packages may change in any release.
"""

from ._review import Result, Review, load
from ._trace import Trace
from .dsl.diagnostics import ReviewError
from .dsl.version import VERSION

__version__ = VERSION
__all__ = ["Result", "Review", "ReviewError", "Trace", "load"]
