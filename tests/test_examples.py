"""The demo, the notebook and the Python in the README and the API page, run as they stand."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def test_demo_is_proved_and_its_plan_checks(tmp_path):
    def pdptw(*arguments):
        command = [sys.executable, "-m", "pdptw_exact", *arguments, "--json"]
        return json.loads(subprocess.check_output(command, cwd=ROOT))

    plan = str(tmp_path / "plan.json")
    result = pdptw("solve", "examples/joinery.json", "--method", "exact", "--out", plan)
    assert (result["status"], result["value"]) == ("optimal", pytest.approx(915.75, abs=0.01))
    assert pdptw("check", "examples/joinery.json", plan)["valid"]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_python_in_a_page_runs(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        exec(block, names)
    assert names["result"].status == "optimal"


def test_notebook_runs(monkeypatch):
    monkeypatch.chdir(ROOT / "notebooks")
    names = {}
    for cell in json.loads(Path("prove_a_small_plan.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["judged"].bound == pytest.approx(names["result"].value)
