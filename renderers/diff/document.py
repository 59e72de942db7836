"""A comparison as JSON. docs/diff.md gives the format."""

import json

from attrs import asdict

from ...dsl.diff.records import Bridge, Change, Comparison, Part, Spread
from ...dsl.model.program import flat

Json = dict[str, object]


def comparison_json(comparison: Comparison) -> str:
    bridges = [_bridge(each) for each in comparison.bridges]
    document = {
        "changes": [_change(each) for each in comparison.changes],
        "wording": [_change(each) for each in comparison.wording],
        "bridge": bridges[0] if bridges else None,
        "bridges": bridges,
        "spreads": [_spread(each) for each in comparison.spreads],
    }
    return json.dumps(document, indent=2, allow_nan=False, default=str) + "\n"


def _change(change: Change) -> Json:
    written = change.after or change.before
    return {
        "name": change.name,
        "kind": change.kind,
        "old": change.old,
        "new": change.new,
        "text": list(change.lines),
        "parts": [_part(each) for each in change.parts],
        **({"reasons": list(change.reasons)} if change.reasons else {}),
        **({"counts": change.counts} if change.counts else {}),
        **({"file": written.file, "line": written.line} if written else {}),
    }


def _part(part: Part) -> Json:
    cell = {"key": part.key, "old_value": part.values[0], "new_value": part.values[1]} if part.values else {}
    return {"what": part.what, "old": part.old, "new": part.new, **cell}


def _bridge(bridge: Bridge) -> Json:
    steps = [
        {
            "name": step.name,
            "title": step.title,
            "effect": step.effect,
            "value": step.value,
            "alone": step.alone,
            "changes": [each.name for each in step.changes],
        }
        for step in bridge.steps
    ]
    return {
        "figure": flat(bridge.figure.name),
        "key": bridge.key,
        "old": bridge.old,
        "new": bridge.new,
        "steps": steps,
        "interaction": bridge.interaction,
        "no_effect": [each.name for each in bridge.no_effect],
    }


def _spread(spread: Spread) -> Json:
    rises, falls = (
        [{"key": each.key, "old": each.old, "new": each.new, "change": each.change} for each in movers]
        for movers in (spread.rises, spread.falls)
    )
    return {
        "figure": flat(spread.figure.name),
        "relative": spread.relative,
        "counts": {name: getattr(spread, name) for name in ("compared", "moved", "added", "removed")},
        "histogram": [asdict(each) for each in spread.bands],
        "rises": rises,
        "falls": falls,
        "capped": spread.capped and dict(zip(("old", "new"), map(asdict, spread.capped), strict=True)),
    }
