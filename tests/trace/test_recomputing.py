"""Each step can be redone from its operands. The calculator here reads the printed lines, and shares no code with
the evaluator: its numbers are the values of the step's operands in the JSON, and its arithmetic is Python's own.
"""

import calendar
import json
import math
import random
import re
from datetime import date
from statistics import NormalDist

import numpy as np
import pytest
from independent.arithmetic import to_step
from ratewright.dsl.trace.cells import Cell, collect
from ratewright.dsl.trace.labels import addresses
from ratewright.dsl.trace.working import working_of
from ratewright.renderers.audit.trace_json import trace_json
from support import FILINGS

DATE = r"\d{4}-\d\d-\d\d"
MODE = r"(?:(up|down|toward zero|half even) )?to "


def day(ordinal):
    return date.fromordinal(int(ordinal))


def add_months(ordinal, count):
    year, month = divmod(day(ordinal).year * 12 + day(ordinal).month - 1 + round(count), 12)
    return date(year, month + 1, min(day(ordinal).day, calendar.monthrange(year, month + 1)[1])).toordinal()


def rounded(value, mode, step):
    if isinstance(step, list):
        step = next(size for bound, size in step if abs(value) < bound * (1 - 1e-13))
    return to_step(value, step, mode or "nearest")


FUNCTIONS = {
    "min": min,
    "max": max,
    "abs": abs,
    "sqrt": math.sqrt,
    "ln": math.log,
    "exp": math.exp,
    "normal_quantile": NormalDist().inv_cdf,
    "year": lambda each: day(each).year,
    "month": lambda each: day(each).month,
    "day": lambda each: day(each).day,
    "date": lambda y, m, d: add_months(date(int(y), 1, 1).toordinal(), m - 1) + d - 1,
    "add_months": add_months,
    "first_day": lambda each: each,
    "round": rounded,
    "yes": True,
    "no": False,
}
RELATIONS = {
    " is ": " = ",
    " is not ": " <> ",
    " is below ": " < ",
    " is at most ": " <= ",
    " is above ": " > ",
    " is at least ": " >= ",
    " is before ": " < ",
    " is not after ": " <= ",
    " is after ": " > ",
    " is not before ": " >= ",
}
COMBINE = {
    "sum": math.fsum,
    "product": math.prod,
    "count": len,
    "least": min,
    "greatest": max,
    "any": any,
    "all": all,
    "one": lambda values: values[0],
}


def plain(value):
    """Dates as days, and codes that look like numbers as numbers, since that is how a formula writes them."""
    if isinstance(value, str) and re.fullmatch(DATE, value):
        return date.fromisoformat(value).toordinal()
    return float(value) if isinstance(value, str) and re.fullmatch(r"-?[\d.]+", value) else value


class Names(dict):
    def __missing__(self, word):
        return word


class Calculator:
    def __init__(self, program, nodes, node):
        self.nodes, self.operands, self.names = nodes, set(node["operands"]), Names(FUNCTIONS)
        for name, tiers in program.tiers.items():
            self.names[name.replace(".", "_")] = list(zip([*tiers.bounds, math.inf], tiers.steps, strict=True))

    def text(self, line, row):
        """The line with a variable for each number. Those that are only results are never read."""
        text = ""
        for piece in line.pieces:
            if not isinstance(piece, str):
                value = plain(piece.text(row).strip("()"))
                if piece.step:
                    (operand,) = addresses(piece.step, piece.picks[row : row + 1])
                    value = plain(self.nodes[operand]["value"]) if operand in self.operands else None
                piece = f"v{len(self.names)}"
                self.names[piece] = {"yes": True, "no": False}.get(value, value)
                self.names[f"shown_{piece}"] = value
            text += piece
        return text

    def test(self, answer, facts):
        """`yes, since 2 is above 1 and ...`: each comparison must be true, and the answer is then taken as shown."""
        for fact in facts.removesuffix(", and so on").split(" and "):
            relation = next((each for each in re.findall(r"v\d+", fact) if self.names[each] in RELATIONS), None)
            assert not relation or self.value(fact.replace(relation, RELATIONS[self.names[relation]])), fact
        return self.value(answer)

    def value(self, text):
        if ", since " in text:
            return self.test(*text.split(", since ", 1))
        text = re.sub(r'"([^"]*)"', lambda match: repr(plain(match[1])), text)
        text = re.sub(DATE, lambda match: str(plain(match[0])), text)
        text = re.sub(r"([\d._]+)%", r"(\1 / 100)", re.sub(r"(?<=[a-z])\.(?=[a-z])", "_", text))
        text = re.sub(f" {MODE}", lambda match: f", {match[1]!r}, ", text)
        text = re.sub(r"\.\.\.(?= and)|(?<=and )\.\.\.", "True", text).replace("...", "False")
        return eval(text.replace("^", "**").replace(" = ", " == ").replace("<>", "!="), {}, self.names)

    def worked(self, text, line):
        """`a * b = result`, or a lone number."""
        return self.value(re.sub(r" = v\d+$", "", text) if " = " in line.pieces else text)


def redo(program, nodes, name, cell):
    """The value of one node by its working, or None if it is given and not worked out."""
    working, calculator = working_of(cell.step, cell.only, most=10**9), Calculator(program, nodes, nodes[name])
    value = None
    for line in working.ways[0].lines:
        text = calculator.text(line, 0)
        if line.kind == "formula":
            value = combine(calculator, working, line.text(0)) if working.terms else calculator.worked(text[2:], line)
        elif line.kind == "branch" and ", since " in text:
            calculator.test("yes", text.split(", since ", 1)[1])
        elif cap := line.kind == "clause" and re.match(r"at (most|least) (.*): v", text):
            value = (min if cap[1] == "most" else max)(value, calculator.worked(cap[2], line))
        elif line.kind == "clause":
            how = re.match(f"round {MODE}(.*?): v", text)
            tiers = re.search(r"the tier of ([\w.]+)", text)
            value = rounded(value, how[1], calculator.value(tiers[1] if tiers else how[2]))
    return value


def combine(calculator, working, summary):
    kept, dropped, op = [], {"lowest": [], "highest": []}, summary.split()[1]
    for rows, line in working.terms.ways:
        for row in range(len(rows)):
            term = re.fullmatch(
                r"v\d+(?:: (.*?))?(?:, weight (.*?))?(?:  \(dropped: (\w+)\))?", calculator.text(line, row)
            )
            value, weight = (calculator.value(re.sub(r"(?<=.) = v\d+$", "", each or "1")) for each in term.group(1, 2))
            (dropped[term[3]] if term[3] else kept).append((value, weight))
    assert len(dropped["lowest"]) == len(dropped["highest"])
    assert all(low[0] <= each[0] <= high[0] for each in kept for low, high in zip(*dropped.values(), strict=True))
    if " / " in summary:
        return math.fsum(value * weight for value, weight in kept) / math.fsum(weight for _, weight in kept)
    return COMBINE[op]([value for value, _ in kept])


def check_steps(run, root, chance, most):
    """Redo the root, and one cell each of other steps in its trace. Gives how many were redone."""
    nodes, traced = json.loads(trace_json(root, depth=5))["nodes"], collect([(root.step, root.only)], depth=5)
    steps = [step for step, each in traced.items() if each.opened.any() and step.figure.kind != "data"]
    chosen = chance.sample(steps, min(most, len(steps)))
    redone = 0
    for cell in [root, *(Cell(step, int(chance.choice(np.flatnonzero(traced[step].opened)))) for step in chosen)]:
        (name,) = addresses(cell.step, cell.only)
        value = redo(run.program, nodes, name, cell)
        if value is None:
            assert cell.step.role == "loop" or "/before" in name, name
        else:
            own = plain(nodes[name]["value"])
            assert value == (pytest.approx(own, rel=1e-10, abs=1e-10) if isinstance(own, float) else own), name
            redone += 1
    return redone


@pytest.mark.parametrize("name", ["tour", *FILINGS])
def test_each_step_follows_from_its_operands(name, run_of, random_cells):
    chance = random.Random(name)
    assert sum(check_steps(run_of(name), root, chance, most=8) for root in random_cells(name, 30)) > 50


def test_the_calculator_notices_a_missing_operand(run_of, random_cells):
    root = next(each for each in random_cells("tour", 99) if each.step.name == "ratio")
    nodes, (name,) = json.loads(trace_json(root))["nodes"], addresses(root.step, root.only)
    nodes[name]["operands"].pop()
    with pytest.raises(TypeError):
        redo(run_of("tour").program, nodes, name, root)
