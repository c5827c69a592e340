"""Print pip constraints that hold each requirement of pyproject.toml at its lowest version."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for group in [project["dependencies"], *project["optional-dependencies"].values()]:
    for requirement in group:
        name, _, lowest = requirement.partition(">=")
        if lowest:
            # A constraint may not name an extra, such as dask[distributed].
            print(f"{name.partition('[')[0]}=={lowest}")
