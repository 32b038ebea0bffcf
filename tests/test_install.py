"""Installed away from the checkout, and read-only, the package runs the main job."""

import os
import subprocess
import sys

import pytest

from tests.shared_data import ROOT, slow


@slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_install_runs_the_main_job_and_compiles_once(route, servers, tmp_path):
    """The dependencies are those of the test environment. A file in place of each `__pycache__` stops even root."""

    def run(*command, **settings):
        finished = subprocess.run(command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stderr
        return finished

    pip, site, source = [sys.executable, "-m", "pip"], tmp_path / "site", f"git+{ROOT.as_uri()}"
    if route == "wheel":
        run(*pip, "wheel", "--no-deps", source)
        (source,) = tmp_path.glob("*.whl")
    run(*pip, "install", "--no-deps", "--no-compile", "--target", site, source)
    for package in list(site.glob("**/__init__.py")):
        (package.parent / "__pycache__").touch()
    settings = {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert str(site) in run(sys.executable, "-c", "import analytics; print(analytics)", **settings).stdout

    job = [site / "bin" / "kemeny", "run", ROOT / "examples" / "harbour-town.csv", "--name", "installed", "--force"]
    first, second = run(*job, **settings), run(*job, **settings)
    assert "14.325682765" in first.stdout
    assert ("compiling" in first.stderr, "compiling" in second.stderr) == (True, False)
    run(job[0], "report", "installed", **settings)
    run(job[0], "drop", "installed", **settings)
