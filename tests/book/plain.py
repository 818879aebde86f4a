"""A plain install of the package, away from its source and from the tools that build the book.

`python -m tests.book.plain` makes one afresh in .venv/plain, with a Jupyter kernel named "plain"
that is found when JUPYTER_PATH is that folder. It needs a package index.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.book import BOOK
from tests.readme import ROOT

UV = [sys.executable, "-m", "uv"]
SOURCES = ["pyproject.toml", "README.md", "LICENSE", ".gitignore", "Makefile", "constraints.txt"]
SOURCES += ["conftest.py", ".ci", "cci_toolkit", "data", "book", "benchmarks", "tests"]
# All that the notebooks may need besides the package.
FOR_NOTEBOOKS = ["ipykernel", "econml", "python-docx", "openpyxl", "jinja2"]
IS_PLAIN = """
from importlib.util import find_spec
assert not (find_spec("myst_nb") or find_spec("sphinx"))
assert "site-packages" in find_spec("cci_toolkit").origin
"""


def own_environment():
    """The environment variables, less those that would lead back to this checkout."""
    dropped = ("PYTHONPATH", "VIRTUAL_ENV", "JUPYTER_PATH", "MAKE", "PYTEST_")
    return {name: value for name, value in os.environ.items() if not name.startswith(dropped)}


def run(*command, cwd, env=None):
    env = env or own_environment()
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def copy_source(folder):
    folder.mkdir()
    leftovers = shutil.ignore_patterns("_build", "__pycache__", "cci_results")
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=leftovers)
        else:
            shutil.copy(ROOT / name, folder / name)


def install(route, folder, *others):
    """Returns the interpreter of an environment that has the package, but not its source."""
    source = folder / "source"
    copy_source(source)
    if route == "wheel":
        run(*UV, "build", "--out-dir", folder, cwd=source)  # by way of the source distribution
        [target] = folder.glob("*.whl")
    else:
        author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
            run("git", *author, *command, cwd=source)
        target = f"git+{source.as_uri()}"
    run(*UV, "venv", "--python", sys.executable, "env", cwd=folder)
    python = folder / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    pins = ["-c", ROOT / "constraints.txt"]
    run(*UV, "pip", "install", "--python", python, *pins, target, *others, cwd=folder)
    source.rename(folder / "moved")
    return python


def code_cells(path):
    """The source of each code cell of the book's notebook, and whether readers go without it."""
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            yield "".join(cell["source"]), "remove-cell" in cell["metadata"].get("tags", [])


def write_kernel(python, folder):
    sources = []
    for path in BOOK.glob("*.ipynb"):
        sources += [source for source, removed in code_cells(path) if removed]
    home = folder / "kernels/plain"
    home.mkdir(parents=True)
    (home / "removed.json").write_text(json.dumps(sources))
    script = Path(__file__).with_name("kernel.py")
    command = [python, "-I", script, "{connection_file}", home / "removed.json"]
    kernel = {"argv": list(map(str, command)), "display_name": "Plain", "language": "python"}
    (home / "kernel.json").write_text(json.dumps(kernel))


def main():
    folder = ROOT / ".venv/plain"
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    python = install("wheel", folder, *FOR_NOTEBOOKS)
    run(python, "-c", IS_PLAIN, cwd=folder)
    write_kernel(python, folder)


if __name__ == "__main__":
    main()
