"""Whether the rows that may be totals add up. A held table and a streamed one are judged here alike."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np
from attrs import frozen

from ...diagnostics import Diagnostic, Place
from ...model.cells import Array, Mask, plain_number
from ..files.grids import Problems
from .total_words import Claim, is_kind_of_loss, is_total

LEAVE_OUT = "Add the line `read without totals` to the table, or delete the row."
_NEARBY = 60
"""How many totals away a total's first or last row may be."""


@frozen(eq=False)
class Suspect:
    """A row that may be a total."""

    at: int
    """Its place in the ledger."""
    claim: Claim
    label: str
    """Empty for a row that has none."""
    heading: str
    place: Callable[[], Place]
    groups: Callable[[], Sequence[Mask]] = tuple
    """Rows, besides its neighbours, of which its keys say that it may be the total."""
    listable: str = ""
    """The dimension of which it could be a member after all."""


@frozen(eq=False)
class Ledger:
    """A table's amounts, by row and column. Rows that are not suspects may be gathered into one."""

    sums: Array
    counts: Array
    """How many of the amounts are not zero."""
    least: Array
    most: Array
    headings: Sequence[str]

    @classmethod
    def of(cls, amounts: Array, headings: Sequence[str]) -> "Ledger":
        sums = np.nan_to_num(amounts)
        return cls(sums, (sums != 0).astype(float), amounts, amounts, headings)


@frozen
class _Trial:
    """One suspect set against one group of rows."""

    agreed: int
    missed: tuple[tuple[int, float], ...]
    """Each column that neither adds up nor could be an average, with the sum that it should have."""
    terms: int
    gap: float
    """By what share the worst of those misses."""

    @property
    def merit(self) -> tuple[float, ...]:
        return self.agreed, -len(self.missed), self.terms, -self.gap


def _tried(ledger: Ledger, at: int, rows: Mask | slice, kept: Mask) -> _Trial:
    chosen = np.flatnonzero(kept[rows]) + rows.start if isinstance(rows, slice) else np.flatnonzero(rows & kept)
    own, sums, counts = ledger.most[at], ledger.sums[chosen].sum(0), ledger.counts[chosen].sum(0)
    # Rounded amounts miss their rounded total by a little.
    unit = np.array([10.0 ** -len(plain_number(round(x, 9)).partition(".")[2]) if x == x else 0 for x in own.tolist()])
    slack = np.minimum(unit * np.minimum(counts + 1, 3 * np.sqrt(counts)) / 2, 0.002 * abs(own)) + 1e-9 * abs(own)
    equal = abs(sums - own) <= slack
    agreed = equal & (own != 0)
    within = np.fmin.reduce(ledger.least[chosen], initial=np.inf) <= own
    within &= own <= np.fmax.reduce(ledger.most[chosen], initial=-np.inf)
    averaged = within & (agreed.any() | (unit < 1) | (abs(own) == 1))
    missed = np.flatnonzero(~np.isnan(own) & ~equal & ~averaged)
    gap = float(np.max(abs(sums / own - 1)[missed], initial=0)) if len(chosen) else np.inf
    terms = int(counts[agreed].max()) if agreed.any() else 0
    return _Trial(int(agreed.sum()), tuple((int(each), float(sums[each])) for each in missed), terms, gap)


def _groups(suspect: Suspect, bounds: Sequence[int], length: int, any_run: bool) -> Iterator[Mask | slice]:
    """What a total may be of: the rows back or on to another total, the whole table, or the rows that its keys name."""
    at, number = suspect.at, bisect_left(bounds, suspect.at)
    above = [*(each + 1 for each in reversed(bounds[max(0, number - _NEARBY) : number])), 0]
    below = [*(each for each in bounds[number : number + _NEARBY] if each > at), length]
    yield from suspect.groups()
    yield from (slice(start, at) for start in above[:1] if start < at)
    yield slice(0, length)
    yield from (slice(at + 1, stop) for stop in below[:1] if stop > at + 1)
    if suspect.claim == Claim.HINT and len(bounds) > _NEARBY:
        return
    yield from (slice(start, at) for start in above[1:])
    yield from (slice(at + 1, stop) for stop in below[1:])
    if any_run and suspect.claim >= Claim.NAMED:
        yield from (slice(start, at) for start in range(at - 2, max(above[0], at - 200), -1))
        yield from (slice(at + 1, stop) for stop in range(at + 3, min(below[0], at + 200)))


def _best_trials(
    ledger: Ledger, suspects: Sequence[Suspect], others: Sequence[Suspect], any_run: bool
) -> dict[Suspect, _Trial]:
    """The others are first all taken for totals, and then just those that have proved to be."""
    best: dict[Suspect, _Trial] = {}
    length, totals = len(ledger.sums), list(others)
    for _ in range(3):
        kept, bounds = np.ones(length, bool), sorted(each.at for each in totals)
        kept[bounds] = False
        sums = np.concatenate([np.zeros_like(ledger.sums[:1]), np.cumsum(ledger.sums * kept[:, None], 0)])
        for suspect in suspects:
            if suspect in best and best[suspect].agreed and not best[suspect].missed:
                continue
            was, own, kept[suspect.at] = kept[suspect.at], ledger.most[suspect.at], False
            for number, rows in enumerate(_groups(suspect, bounds, length, any_run)):
                # A group that is far out is worth a full trial only if a message may have to speak of it.
                spoken_of = number < (3 if len(suspects) < _NEARBY else 1) and suspect.claim > Claim.HINT
                if isinstance(rows, slice) and not spoken_of:
                    near = sums[rows.stop] - sums[rows.start] - own * (was and rows.start <= suspect.at < rows.stop)
                    if not (abs(near - own) <= 0.003 * abs(own)).any():
                        continue
                trial, last = _tried(ledger, suspect.at, rows, kept), best.get(suspect)
                if not last or trial.merit > last.merit:
                    best[suspect] = trial
                if trial.terms > 1 and not trial.missed:
                    break
            kept[suspect.at] = was
            best.setdefault(suspect, _Trial(0, (), 0, np.inf))
        proved = [each for each in suspects if each.claim == Claim.CERTAIN or _adds_up(each, best[each])]
        if proved == totals or len(suspects) < len(others):
            break
        totals = proved
    return best


def _without_common_values(ledger: Ledger, suspects: Sequence[Suspect], any_run: bool) -> list[Suspect]:
    """A label that many rows have is dismissed if its first few do not add up, which spares trying them all."""
    by_label: dict[str, list[Suspect]] = {}
    for each in suspects:
        by_label.setdefault(each.label if each.claim < Claim.CERTAIN else "", []).append(each)
    samples = [each for label, some in by_label.items() if label and len(some) > _NEARBY for each in some[:20]]
    trials = _best_trials(ledger, samples, suspects, any_run) if samples else {}
    agreeing = Counter(each.label for each in samples if _adds_up(each, trials[each]))
    dismissed = {each.label for each in samples if agreeing[each.label] < 5}
    return [each for each in suspects if each.label not in dismissed]


def _adds_up(suspect: Suspect, trial: _Trial) -> bool:
    if suspect.claim >= Claim.NAMED:
        return trial.terms > (0 if _ends_as_total(suspect) else 1)
    return trial.terms > 1 and (not trial.missed or suspect.claim == Claim.WHOLE)


def _ends_as_total(suspect: Suspect) -> bool:
    label = suspect.label
    return " " in label and label.lower().rstrip(":s").endswith("total") and not is_kind_of_loss(label)


def _proved_members(ledger: Ledger, found: Sequence[Suspect]) -> set[str]:
    """The labels of seeming totals without which a plainer total does not add up. They are members after all."""
    controls = [each for each in found if each.claim in (Claim.CERTAIN, Claim.WHOLE)][-20:]
    labels = list(dict.fromkeys(each.label for each in found if each.label and each.claim < Claim.CERTAIN))

    def failing(members: Sequence[str], tried: Sequence[Suspect]) -> list[Suspect]:
        totals = [each for each in found if each.label not in members or each.claim == Claim.CERTAIN]
        trials = _best_trials(ledger, [each for each in tried if each in totals], totals, False)
        return [each for each in tried if each not in trials or trials[each].missed or trials[each].terms < 2]

    if not labels or len(labels) > _NEARBY or not (controls := failing((), controls)):
        return set()
    sizes = range(1, len(labels) + 1) if len(labels) < 6 else (1, len(labels))
    choices = [(), *(each for size in sizes for each in combinations(labels, size))]
    return set(min(choices, key=lambda members: len(failing(members, controls))))


def judge_totals(
    ledger: Ledger, suspects: Sequence[Suspect], leave_out: bool, keyed: bool, problems: Problems, noun: str = "row"
) -> list[int]:
    """The places of the totals to leave out. Those that cannot be left out, or do not add up, are problems."""
    with np.errstate(all="ignore"):
        suspects = suspects if keyed and leave_out else _without_common_values(ledger, suspects, keyed)
        trials = _best_trials(ledger, suspects, suspects, keyed)
    # Among records a label may be an ordinary value, such as a total loss, that now and then happens to add up.
    labels = Counter(each.label for each in suspects)
    added = Counter(each.label for each in suspects if _adds_up(each, trials[each]))
    openings = {each.label.split()[0] for each in suspects if each.label.strip() and _adds_up(each, trials[each])}

    def is_control(suspect: Suspect) -> bool:
        """Whether a row that does not add up was surely meant to."""
        label, trial = suspect.label, trials[suspect]
        if not label.strip() or (labels[label] > 1 and not keyed) or is_kind_of_loss(label):
            return False
        alike = suspect.claim == Claim.NAMED and (label.split()[0] in openings or trial.gap < 0.05)
        return (
            suspect.claim == Claim.WHOLE or is_total(label) or _ends_as_total(suspect) or bool(alike and trial.missed)
        )

    found = []
    for suspect in suspects:
        agreeing = added[suspect.label]
        usual = not suspect.label or (agreeing > 0 and 2 * agreeing + keyed > labels[suspect.label])
        proved = usual and (_adds_up(suspect, trials[suspect]) or (leave_out and suspect.label))
        if suspect.claim == Claim.CERTAIN or proved or (leave_out and is_control(suspect)):
            found.append(suspect)
    with np.errstate(all="ignore"):
        members = _proved_members(ledger, found)
    if members:
        rest = [each for each in suspects if each.label not in members or each.claim == Claim.CERTAIN]
        return judge_totals(ledger, rest, leave_out, keyed, problems, noun)
    if leave_out:
        wrong = [each for each in found if trials[each].missed]
        problems.add_rows(np.arange(len(wrong)), lambda at: _mismatch(ledger, wrong[at], trials[wrong[at]], noun))
        return [each.at for each in found]
    last = len(ledger.sums) - 1
    sure = [each for each in found if each.claim >= Claim.NAMED and noun == "row"]
    problems.add_rows(np.arange(len(sure)), lambda at: _refusal(sure[at], sure[at].at == last))
    for suspect in [each for each in found if each.claim < Claim.NAMED or noun != "row"][:1]:
        problems.add(doubt := _doubt(suspect, suspect.at == last, noun))
        problems.causes.append(doubt)
    return []


def _or_list(suspect: Suspect) -> str:
    name = suspect.listable
    return f" If it really is a member, list the members of {name} in the rules." if name else ""


def _refusal(suspect: Suspect, last: bool) -> Diagnostic:
    hint = LEAVE_OUT + _or_list(suspect)
    if suspect.label:
        message = f"This row is a total: it has `{suspect.label}` in column {suspect.heading}."
    else:
        message = "The last row is a total of the rows above it." if last else "This row is a total of other rows."
    return Diagnostic(message, suspect.place(), hint)


def _doubt(suspect: Suspect, last: bool, noun: str) -> Diagnostic:
    message = f"This {noun} is the sum of other {noun}s: it is named `{suspect.label}`."
    hint = "If it holds totals, add the line `read without totals` to the table, or its amounts will be counted twice."
    message = "The last row is the sum of the rows above it." if last and noun == "row" else message
    return Diagnostic(message, suspect.place(), hint + _or_list(suspect), severity="warning")


def _mismatch(ledger: Ledger, suspect: Suspect, trial: _Trial, noun: str) -> Diagnostic:
    column, total = trial.missed[0]
    stated, found = (f"{each:,.15g}" for each in (ledger.most[suspect.at, column], round(total, 9)))
    message = f"The total does not add up: {ledger.headings[column]} has {stated}, but its {noun}s come to {found}."
    hint = f"Look for a {noun} that is missing or mistyped, or correct the total."
    return Diagnostic(message, suspect.place(), hint + ("" if is_total(suspect.label) else _or_list(suspect)))
