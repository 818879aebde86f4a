"""The kernel in which `make test` runs the book. It is a script, run in a plain install.

nbval sends it the book's cells. These are the readers' cells, and between them cells that readers
never get, which check numbers and glue them into the text. The readers' cells run as they would
for a reader: in an empty folder, with no Sphinx, and with no name that the other cells define.
"""

import json
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

from IPython.core.formatters import format_display_data
from IPython.display import publish_display_data


def glue(name, variable, display=True):
    """Stands in for MyST-NB's. nbval compares its outputs with those that the real one stored."""
    data, _ = format_display_data(variable)
    prefix = "" if display else "application/papermill.record/"
    publish_display_data({prefix + kind: value for kind, value in data.items()})


class RemovedCells:
    """Puts aside the names that removed cells bind, and lends them to later removed cells only."""

    def __init__(self, shell, sources):
        self.names = shell.user_ns
        self.sources = sources
        self.aside = {}
        shell.events.register("pre_run_cell", self.before)
        shell.events.register("post_run_cell", self.after)

    def before(self, cell):
        self.earlier = dict(self.names)
        if cell.raw_cell in self.sources:
            self.names.update(self.aside)

    def after(self, result):
        bound = {}
        for name, value in self.names.items():
            if name not in self.earlier or self.earlier[name] is not value:
                bound[name] = value
        if result.info.raw_cell in self.sources:
            self.aside = bound
            for name in bound:
                del self.names[name]
            self.names.update(self.earlier)
        else:
            for name in bound:
                self.aside.pop(name, None)


def main(connection_file, removed_file):
    from ipykernel.kernelapp import IPKernelApp

    stand_in = ModuleType("myst_nb")
    stand_in.glue = glue
    sys.modules["myst_nb"] = stand_in
    app = IPKernelApp.instance()
    app.initialize(["-f", connection_file])
    RemovedCells(app.shell, json.loads(Path(removed_file).read_text("utf-8")))
    with TemporaryDirectory(dir=Path(removed_file).parent) as folder:
        os.chdir(folder)
        app.start()


if __name__ == "__main__":
    main(*sys.argv[1:])
