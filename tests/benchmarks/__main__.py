"""python -m tests.benchmarks [NAME...]: prints a Markdown table for each benchmark."""

import importlib
import os
import platform
import sys
from pathlib import Path

HELPERS = {"__main__", "commands"}
NAMES = sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - HELPERS)


def main(names):
    if unknown := set(names) - set(NAMES):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(NAMES)}")
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}")
    for name in names or NAMES:
        print(f"\n## {name}\n\n| What | Measured | Target |\n|---|---|---|", flush=True)
        for row in importlib.import_module(f"tests.benchmarks.{name}").measure():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
