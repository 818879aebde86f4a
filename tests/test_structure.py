"""Imports run one way, and one function turns influence into uncertainty."""

import ast
import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import cci_toolkit as cci

PACKAGE = Path(cci.__file__).parent
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")
}
CORE = [
    "algebra",
    "version",
    "notices",
    "display",
    "screening",
    "inputs",
    "fitting",
    "inference",
    "descriptive",
    "causal",
    "reporting",
]
ALLOWED = {wing: set(CORE[: k + 1]) for k, wing in enumerate(CORE)} | {
    "files": {"files", "notices", "screening"}
}


def imports(wing):
    for name, source in SOURCES.items():
        for node in ast.walk(ast.parse(source)) if re.match(rf"{wing}[/.]", name) else ():
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{name} has a relative import"
                base = [node.module] if isinstance(node, ast.ImportFrom) else []
                yield from (".".join([*base, alias.name]).split(".") for alias in node.names)


@pytest.mark.parametrize("wing", ALLOWED)
def test_imports_point_one_way(wing):
    assert {path[1] for path in imports(wing) if path[0] == "cci_toolkit"} <= ALLOWED[wing]


def test_the_algebra_is_numpy_alone():
    assert {path[0] for path in imports("algebra")} - sys.stdlib_module_names == {
        "numpy",
        "cci_toolkit",
    }


def test_fitting_has_no_pandas_and_the_lower_wings_never_warn():
    assert "pandas" not in {path[0] for path in imports("fitting")}
    for wing in ("screening", "inputs", "fitting"):
        assert not {"warn", "announce"} & {path[-1] for path in imports(wing)}


def test_the_designs_covariance_has_one_caller():
    callers = [
        name for name, text in SOURCES.items() for _ in re.findall(r"design\.covariance\(", text)
    ]
    assert callers == ["inference/linearized.py"]


def test_a_plain_copy_of_the_folder_imports(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "cci_toolkit")
    script = (
        "import importlib.metadata as m; real = m.version; "
        "m.version = lambda name: real(name.replace('cci', 'absent')); "
        "import cci_toolkit as cci; print(cci.__version__, cci.__file__)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
    )
    assert printed.startswith(f"{version('cci-toolkit')} {tmp_path}")


def test_the_code_is_plain():
    """No text or list is multiplied by a test, and a walrus only names a match."""
    for name, source in SOURCES.items():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.NamedExpr):
                assert re.search(r"match|search", ast.unparse(node.value)), (name, node.lineno)
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
                text = isinstance(node.left, ast.JoinedStr | ast.List) or isinstance(
                    getattr(node.left, "value", None), str
                )
                test = isinstance(node.right, ast.Compare | ast.BoolOp | ast.UnaryOp)
                test |= ast.unparse(node.right).startswith("bool(")
                assert not (text and test), (name, node.lineno)
