"""`amend`: new branches for an inherited rule, or new steps for inherited tiers."""

import math

from attrs import evolve

from ..diagnostics import error
from ..syntax import tree


def amended(statement: tree.Rule | tree.Tiers, amend: tree.Amend) -> tree.Statement:
    """A branch takes the place of the one with its heading. Any other is tried before the inherited ones."""
    body = _as_branches(statement)
    kept, first = list(body.branches), []
    for number, branch in enumerate(amend.branches):
        if twin := next((each for each in amend.branches[:number] if _alike(each, branch)), None):
            raise error("This branch is given twice.", branch.span, "Remove one.", [(twin.span, "the other")])
        at = next((index for index, each in enumerate(body.branches) if _alike(each, branch)), None)
        # An earlier review's amendment that stands ahead may overlap this heading, and must not win over it.
        if at is not None and all(each.span.source is body.span.source for each in body.branches[:at]):
            kept[at] = branch
        else:
            kept = [branch if index == at else each for index, each in enumerate(kept)]
            first.append(branch)
    branches = [*first, *(each for each in kept if not any(each is moved for moved in first))]
    if isinstance(statement, tree.Tiers):
        branches.sort(key=lambda each: getattr(each.heading[-1], "value", math.inf) if each.heading else math.inf)
    return evolve(statement, body=evolve(body, branches=tuple(branches)), comment=amend.comment or statement.comment)


def _alike(one: tree.Branch, other: tree.Branch) -> bool:
    return (one.heading, one.condition) == (other.heading, other.condition)


def _as_branches(statement: tree.Rule | tree.Tiers) -> tree.Body:
    """A plain formula becomes the `otherwise` branch. That of a selection is its indication, and stays."""
    body = statement.body
    if body.value is None or (isinstance(statement, tree.Rule) and statement.selected):
        return body
    value, clauses = body.value, list(body.clauses)
    # A `where` after a plain formula says what the whole rule covers.
    while isinstance(value, tree.Operation) and value.op == "where":
        clauses.append(tree.Clause(value.span, "where", value.operands[1]))
        value = value.operands[0]
    rest = tree.Branch(value.span, (tree.Name(value.span, "otherwise"),), None, value, (), "otherwise")
    return tree.Body(body.span, None, (*body.branches, rest), tuple(clauses))
