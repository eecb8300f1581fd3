"""The package works away from the checkout. The installs borrow this environment's dependencies."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from benchmarks.harness import Server
from tests.browser.actions import see

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet"]


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture(params=["wheel", "git"])
def installed(request, tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".git", ".venv*", ".*_cache", "__pycache__"))
    if request.param == "git":
        for step in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@lab.example", "commit", "-m", "."],
        ):
            run("git", *step, cwd=source)
    origin = f"git+{source.as_uri()}" if request.param == "git" else source
    run(*PIP, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, origin)
    shutil.rmtree(source)
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    run(*PIP, "--python", python, "install", "--no-deps", *tmp_path.glob("*.whl"))
    packages = Path(run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip())
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert run(python, "-c", "import mixdesign; print(mixdesign.__file__)", cwd=tmp_path).startswith(str(packages))
    return python.with_name("mixdesign"), packages


def test_an_installed_copy_solves_and_serves_every_page(installed, visit, tmp_path, monkeypatch):
    command, packages = installed
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    with Server(tmp_path, command=[command]) as server:
        page = visit(server.url)
        for path, text in (
            ("", "Bottleneck"),
            ("sensitivity", "Run the sweep"),
            ("studies", "no studies yet"),
            ("designs", "no designs"),
        ):
            page.goto(f"{server.url}/{path}")
            see(page, text)
        page.get_by_role("button", name="Find designs").click()
        see(page, "Compiling for this computer")
        page.get_by_text("Different blends").first.wait_for(timeout=300_000)
    solved = run(
        command, "solve", packages / "mixdesign" / "examples" / "scenarios" / "2.2.json", "--json", cwd=tmp_path
    )
    assert json.loads(solved)["average_variance"] == pytest.approx(0.330893471)
