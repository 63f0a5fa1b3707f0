"""Prints pip constraints that hold each run-time dependency at its declared lower bound, for `make test-lowest`."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    if not (bound := re.match(r"([\w.-]+)[^;]*?[>=~]=\s*([\w.]+)", requirement)):
        sys.exit(f'pyproject.toml gives no lower bound in "{requirement}". Add one.')
    print(f"{bound[1]}=={bound[2]}")
