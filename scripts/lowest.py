"""Print pip's constraints for the lowest declared version of every dependency."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = [each for group in project["optional-dependencies"].values() for each in group]
for requirement in sorted({*project["dependencies"], *extras}):
    if floor := re.match(r"([\w.-]+)>=([\d.]+)", requirement):
        print(f"{floor[1]}=={floor[2]}")
