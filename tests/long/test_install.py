"""Installs into new environments, so it needs a package index. The git URL installs HEAD."""

import os
import re
import subprocess
import sys
import venv
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

CHECKOUT = Path(__file__).parents[2]


@pytest.mark.long
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_install_outside_the_checkout_runs_every_model(tmp_path, route):
    def run(*command):
        return subprocess.run(
            command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    # Older pips refuse a URL without a host after "name[extra] @".
    source = CHECKOUT.as_uri().replace("file://", "git+file://localhost")
    if route == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", source)
        (source,) = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env", with_pip=True)
    programs = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "pip", "install", source)
    # A module of the user's own must not shadow ours.
    (tmp_path / "scenarios.py").write_text("raise RuntimeError")
    assert "HIV-2 dies out" in run(programs / "python", "-m", "hiv2sim", "run")
    for scenario in ("caio-war", "ageing-ken", "cote-divoire"):
        run(programs / "hiv2sim", "run", scenario, "--replicates", "4")
        assert (tmp_path / "results" / scenario / "report.html").exists()

    command = [programs / "hiv2sim", "app", "--no-browser", "--port", "0"]
    assert ".[app]" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    run(
        programs / "pip",
        "install",
        f"hiv2sim[app] @ {source if route == 'git' else source.as_uri()}",
    )
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = urlsplit(re.search(r"http\S+", server.stdout.readline())[0])
            connection = HTTPConnection(address.netloc, timeout=60)
            connection.request("GET", "/")
            assert b"The last people" in connection.getresponse().read()
        finally:
            server.kill()
