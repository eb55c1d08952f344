import ast
import re
import sys
from pathlib import Path

import nbformat
import pytest
from conftest import ROOT, text_of
from nbclient import NotebookClient


def test_the_tour_runs_in_a_kernel_and_prices_as_the_command_line(monkeypatch: pytest.MonkeyPatch) -> None:
    for name, value in {"TRAIN_STEPS": 16, "TRAIN_BATCH": 100, "TEST_PATHS": 1000, "NETWORK_HIDDEN": [8]}.items():
        monkeypatch.setenv(f"DEEPHEDGE_{name}", str(value))
    tour = nbformat.read(ROOT / "python/tour.ipynb", as_version=4)
    tour.cells.append(nbformat.v4.new_code_cell("print([repr(run.price), deephedge.__file__])"))
    NotebookClient(tour, timeout=600, kernel_name="python3").execute()

    price, module = ast.literal_eval(tour.cells[-1].outputs[0].text)
    printed = text_of("train", "-exp=rs_put", "-preset=quick", "-set=claim.strike=90", "-no-report", "-json")
    assert price == re.search(r'"price": (.*),', printed)[1]
    assert Path(module).is_relative_to(sys.prefix)
    assert not Path(module).is_relative_to(ROOT)

    assert any("image/png" in output.get("data", ()) for cell in tour.cells for output in cell.get("outputs", ()))

    outputs = next(cell.outputs for cell in tour.cells if cell.source.startswith("run = "))
    assert "<img " in outputs[-1].data["text/html"]
    stderr = "".join(output.text for output in outputs if output.get("name") == "stderr")
    assert re.search(r"train +\d+%\|", stderr)
    assert "DeepHedgeWarning" in stderr
