"""Print pip constraints that hold each dependency and extra at its lowest stated version."""

import tomllib
from itertools import chain
from pathlib import Path

settings = Path(__file__).resolve().parents[1] / "pyproject.toml"
project = tomllib.loads(settings.read_text("utf-8"))["project"]
for requirement in chain(project["dependencies"], *project["optional-dependencies"].values()):
    if ">=" in requirement:
        print(requirement.replace(">=", "=="))
