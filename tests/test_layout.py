"""Imports run one way, and a wheel holds every file."""

import ast
import shutil
import subprocess
import sys
import zipfile
from importlib.util import resolve_name

import networkx as nx
import pytest
from support import ROOT

FOLDERS = ["api", "cli", "docs", "dsl", "filings", "grammar", "methods", "renderers"]
# Each layer may import only those before it. A module belongs to the longest name that it starts with.
LAYERS = [
    *("grammar", "methods", "filings"),
    *("dsl.version", "dsl.diagnostics", "dsl.limits", "dsl.guard", "dsl.cache", "dsl.decoding", "dsl.paths"),
    *("dsl.folders", "dsl.model", "dsl.syntax", "dsl.checking", "dsl.data", "dsl.evaluation", "dsl.review"),
    *("dsl.inspection", "dsl.trace", "dsl.diff", "dsl.audit"),
    *("renderers", "api", "cli"),
]


def installed_name(path):
    parts = path.relative_to(ROOT).parts
    return ("ratewright", *(parts[1:] if parts[0] == "api" else parts))


def shipped():
    paths = (path for folder in FOLDERS for path in sorted((ROOT / folder).rglob("*")))
    return [path for path in paths if path.is_file() and not {"__pycache__", "node_modules"} & set(path.parts)]


MODULES = {
    ".".join(installed_name(path)).removesuffix(".py").removesuffix(".__init__"): path
    for path in shipped()
    if path.suffix == ".py"
}


def imports(module):
    package = module if MODULES[module].name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (full if (full := f"{source}.{each.name}") in MODULES else source for each in node.names)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = [node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names]
            assert not any(name.startswith("ratewright") for name in names), f"{module}: imports must be relative"


def layer(module):
    name = f"{module.removeprefix('ratewright.')}."
    own = "cli" if name == "__main__." else next((each for each in LAYERS if name.startswith(f"{each}.")), "api")
    return LAYERS.index(own)


def test_imports_run_one_way():
    edges = [(module, imported) for module in MODULES for imported in imports(module)]
    assert len(edges) > 100
    assert [edge for edge in edges if layer(edge[1]) > layer(edge[0])] == []
    assert list(nx.simple_cycles(nx.DiGraph(edges))) == []


@pytest.mark.parametrize("folder", ["filings", "methods", "grammar"])
def test_no_python_where_only_rules_belong(folder):
    assert [path.name for path in (ROOT / folder).rglob("*.py")] == ["__init__.py"]


def test_starting_the_command_line_imports_nothing_heavy():
    code = "import sys, ratewright.cli.main; print(*{'numpy', 'pandas', 'networkx', 'lark'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == ""


def test_a_wheel_holds_every_source_and_data_file(tmp_path):
    for name in FOLDERS:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=tmp_path, capture_output=True, check=True
    )
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        held = {name for name in wheel.namelist() if name.startswith("ratewright/")}
    assert held == {"/".join(installed_name(path)) for path in shipped()}
