"""The plugins that the chaos run evaluates in child processes."""

import json
import time
from pathlib import Path

from evoserve import objective


@objective(variables=[{"name": "x", "low": 0, "high": 1}])
def logged(design, log: str):
    with Path(log).open("a") as file:
        file.write(json.dumps([design["x"], time.time()]) + "\n")
    time.sleep(0.02)
    return (design["x"] - 0.3) ** 2


@objective(variables=[{"name": "x", "low": 0, "high": 1}])
def logged_outputs(design, log: str):
    return {"cost": logged(design, log), "height": design["x"]}
