"""A review past a limit is refused quickly, before it takes much memory."""

import subprocess
import sys

import pytest
from ratewright.dsl import limits
from support import ROOT

resource = pytest.importorskip("resource", reason="memory and time are capped through POSIX limits")

DOUBLING = "method m0(x)\n    result = x\n" + "".join(
    f"method m{n}(x)\n    result = m{n - 1}(x) + m{n - 1}(x)\n" for n in range(1, 40)
)
COPYING = "a0 = 1\nb0 = a0 + 1\n" + "".join(f"b{n} = b{n - 1} + (b{n - 1} with a0 = a0 + 1)\n" for n in range(1, 40))
SPIN = "repeat until unchanged, at most 100_000 passes, then keep the last\n"
BIG = "dimension a = 1 to 9_000\ndimension b = 1 to 9_000\n"
CASES = {
    "file size": ("# " + "x" * limits.RULE_FILE_BYTES, "larger than 5 MB"),
    "brackets": ("a = " + "(" * 100_000 + "1" + ")" * 100_000, "nested more than"),
    "formula length": ("a = 1" + " + 1" * 10_000, "more than 2,000 words"),
    "indentation": ("".join(f"{' ' * n}module m\n" for n in range(500)), "nested more than"),
    "method expansion": (f"{DOUBLING}a = m39(1)", "figures once"),
    "reruns": (COPYING, "figures once"),
    "passes": ("repeat until unchanged, at most 1e12 passes\n    a starts at 1\n    next a = a + 1", "cannot make"),
    "nested passes": (
        f"{SPIN}    a starts at 1\n    next a = b + 1\n    {SPIN}        b starts at a\n        next b = b + 1",
        "passes in all",
    ),
    "cells": ("dimension a = 1 to 99_999\ndimension b = 1 to 99_999\nc[a, b] = 1", "the limit is"),
    "cells of all figures": (BIG + "".join(f"c{n}[a, b] = a * b + {n}\n" for n in range(200)), "cells in all"),
    "members": ("dimension a = 1 to 1e15", "members"),
    "many members": ("".join(f"dimension a{n} = 1 to 1_100_000\n" for n in range(200)), "members in all"),
    "dimensions": (
        "".join(f"dimension d{n} = only\n" for n in range(70)) + f"a[{', '.join(f'd{n}' for n in range(70))}] = 1",
        "dimensions",
    ),
}


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


@pytest.mark.parametrize(("rules", "said"), CASES.values(), ids=CASES)
def test_refusal(rules, said, review):
    command = [sys.executable, "-m", "ratewright", "check", review(rules)]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=capped, check=False)
    assert (done.returncode, said in done.stderr, "Traceback" in done.stderr) == (2, True, False), done.stderr[-500:]


def test_a_long_chain_of_rules_runs_on_a_small_stack(review, tmp_path):
    def small_stack():
        resource.setrlimit(resource.RLIMIT_STACK, (1 << 20, 1 << 20))

    chain = "".join(f"a{n} = if(a0 = 0, a{n - 1} + 1, 0)\n" for n in range(1, 5000))
    folder = review(f"headline a4999\na0 = 0\n{chain}")
    command = [sys.executable, "-m", "ratewright", "run", folder, "--format", "csv", "--out", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=small_stack, check=False)
    assert (done.returncode, done.stdout.split()[1:3]) == (0, ["A4999", "4999"])


def test_the_page_states_each_limit():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = [value for name, value in vars(limits).items() if name.isupper()]
    stated = stated[: stated.index(limits.STREAMED_ROWS)]  # The rest tune streaming, and refuse nothing.
    assert [value for value in stated if f"| {value:,} |" not in page] == []
