"""Rendering a template in jinja2's sandbox. A review's `templates` folder is searched before the built-in one."""

import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

from jinja2 import BaseLoader, Environment, StrictUndefined, TemplateNotFound, TemplateSyntaxError
from jinja2.bccache import Bucket, BytecodeCache
from jinja2.exceptions import SecurityError
from jinja2.sandbox import ImmutableSandboxedEnvironment

from ...dsl.decoding import decode
from ...dsl.diagnostics import Place, ReviewError, error
from ...dsl.paths import inside
from ..book.model import Cell

Filters = Mapping[str, Callable[..., Any]]
BUILT_IN = Path(__file__).parent.parent / "templates"
FOLDER = "templates"
_ORIGINAL = "ratewright/"
"""Before a name, asks for the built-in template, so that a review's own can extend it."""
_RENDERERS = __name__.rsplit(".", 2)[0]
_IMAGES = {".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".svg": "image/svg+xml"}


class _Sandbox(ImmutableSandboxedEnvironment):
    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        """Templates read what is laid out. A cell's origin leads on to the rules, and from there to paths on disk."""
        if type(obj).__module__.startswith(_RENDERERS):
            return not attr.startswith("_") and not (isinstance(obj, Cell) and attr in ("origin", "choice"))
        return not isinstance(obj, PurePath) and super().is_safe_attribute(obj, attr, value)


class _Compiled(BytecodeCache):
    """Keeps compiled templates between renders. jinja2 compares each with its source before using it."""

    def __init__(self) -> None:
        self.kept: dict[str, bytes] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.bytecode_from_string(self.kept.get(bucket.key, b""))

    def dump_bytecode(self, bucket: Bucket) -> None:
        self.kept[bucket.key] = bucket.bytecode_to_string()


_COMPILED = _Compiled()


class Templates(BaseLoader):
    def __init__(self, reviews: Sequence[Path]) -> None:
        self.reviews = reviews
        self.own: dict[str, str] = {}
        """The text of each of the review's templates that has been read, by the name that messages use."""

    def _find(self, name: str) -> Path | None:
        paths = (inside(each, f"{FOLDER}/{name}") for each in self.reviews if (each / FOLDER).is_dir())
        return next((each for each in paths if each.is_file()), None)

    def get_source(self, environment: Environment, template: str) -> tuple[str, str | None, None]:
        if not template.startswith(_ORIGINAL) and (path := self._find(template)):
            name = f"{FOLDER}/{template}"
            self.own[name] = decode(path.read_bytes(), name)[0]
            return self.own[name], name, None
        name = template.removeprefix(_ORIGINAL)
        if name not in (each.name for each in BUILT_IN.iterdir()):
            raise TemplateNotFound(template)
        return (BUILT_IN / name).read_text("utf-8"), None, None

    def image(self, name: str) -> tuple[str, bytes]:
        """The media type and content of a picture in the review's folder of templates."""
        path = self._find(name)
        if path is None or path.suffix.lower() not in _IMAGES:
            raise error(f"There is no picture `{FOLDER}/{name}`.", hint="Put a PNG, JPEG or SVG file there.")
        return _IMAGES[path.suffix.lower()], path.read_bytes()

    def render(self, name: str, filters: Filters, values: Mapping[str, object]) -> str:
        environment = _Sandbox(
            loader=self,
            bytecode_cache=_COMPILED,
            autoescape=lambda each: not (each or "").endswith(".typ"),
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        environment.filters.update(filters)
        environment.globals.update(values)
        try:
            return environment.get_template(name).render()
        except (ReviewError, MemoryError):
            raise
        except Exception as problem:
            # A review's template can fail in any way that Python can. A built-in one that fails alone is a bug.
            if not self.own:
                raise
            raise self._explained(problem) from None

    def _explained(self, problem: Exception) -> ReviewError:
        frames = [(each.filename, each.lineno or 0) for each in traceback.extract_tb(problem.__traceback__)]
        file, line = next((each for each in reversed(frames) if each[0] in self.own), (list(self.own)[-1], 0))
        lines = self.own[file].split("\n")
        place = Place(file, line, lines[line - 1] if 0 < line <= len(lines) else "")
        hint = "Correct it, or remove the file to use the built-in template."
        if isinstance(problem, SecurityError):
            return error("This template reaches for something that templates may not use.", place, hint)
        if isinstance(problem, TemplateNotFound):
            return error(f"There is no template named `{problem.name}`.", place, hint)
        if isinstance(problem, RecursionError):
            hint = f'To build on a built-in template, write "{_ORIGINAL}" before its name.'
            return error("This template uses itself without end.", place, hint)
        cause = problem.message if isinstance(problem, TemplateSyntaxError) else problem
        return error(f"This template cannot be used: {str(cause).rstrip('.')}.", place, hint)
