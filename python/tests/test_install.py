import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT, TINY

import deephedge

python_version = runpy.run_path(str(ROOT / "python/hatch_build.py"))["python_version"]
THOROUGH = bool(os.environ.get("DEEPHEDGE_TEST_THOROUGH"))


@pytest.mark.parametrize(
    ("name", "want"),
    [
        ("v1.0.0", "1.0.0"),
        ("1.0.0-rc.1", "1.0.0rc1"),
        ("v1.2.3-test", "1.2.3+test"),
        ("v1.2.0-3-gabc1234-dirty", "1.2.0+3.gabc1234.dirty"),
        ("v1.2.0-rc.1-3-gabc1234", "1.2.0rc1+3.gabc1234"),
        ("v1.2.0+desk-2", "1.2.0+desk.2"),
        ("9f7f650", "0+9f7f650"),
        ("1234a56", "0+1234a56"),
        ("1234567-dirty", "0+1234567.dirty"),
    ],
)
def test_versions_are_spelt_for_python(name: str, want: str) -> None:
    assert python_version(name) == want


def pip_install(source: str, **environ: str) -> subprocess.CompletedProcess:
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    command = [sys.executable, "-m", "pip", "install", *offline, "--target=site", source]
    return subprocess.run(command, env=os.environ | environ, capture_output=True, text=True, check=False)


slow = pytest.mark.skipif(not THOROUGH, reason="compiles the project anew; set DEEPHEDGE_TEST_THOROUGH=1")


@pytest.mark.parametrize("source", [str(ROOT), pytest.param(f"git+{ROOT.as_uri()}", marks=slow)], ids=["clone", "git"])
def test_pip_builds_from_source(source: str, run: deephedge.Run) -> None:
    installed = pip_install(source)
    assert installed.returncode == 0, installed.stderr
    script = f"import deephedge as d; print(d._program.program(), d.train('rs_put', {TINY}, report=False).price)"
    environ = os.environ | {"PYTHONPATH": "site", "PYTHONWARNINGS": "ignore"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environ, text=True)
    assert printed == f"{Path('site/bin/deephedge').resolve()} {run.price}\n"


def test_a_build_without_go_says_so() -> None:
    assert "needs Go" in pip_install(str(ROOT), PATH="").stderr
