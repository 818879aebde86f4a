"""The README's example, the output printed under it, and its commands."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text("utf-8")
EXAMPLE, OUTPUT = re.search(r"```python\n(.*?)```\s+```text\n(.*?)```", README, re.S).groups()


def commands():
    """Every command in the README, in order: those of its blocks, and those in its sentences."""
    found = []
    for language, block, inline in re.findall(r"```(\w*)\n(.*?)```|`([^`]+)`", README, re.S):
        if block and language not in ("python", "text"):
            for line in block.splitlines():
                found += line.partition(" #")[0].split("&&")
        elif re.match(r"(make|pip|python3?|pytest|ruff|mypy|uv|git|jupyter[\w-]*)\s", inline):
            found.append(inline)
    return [" ".join(command.split()) for command in found if command.strip()]
