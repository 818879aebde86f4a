"""The book's folder, with its extensions made importable."""

import sys

from tests.readme import ROOT

BOOK = ROOT / "book"
sys.path.insert(0, str(BOOK / "_ext"))
