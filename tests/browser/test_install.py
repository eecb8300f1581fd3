"""The package works away from the checkout. The installs borrow this environment's dependencies."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from benchmarks.harness import Server
from tests.browser.actions import see

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet"]


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    """One built from a copy of the checkout, and one from that copy's git URL."""
    folder = tmp_path_factory.mktemp("build")
    source = folder / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".git", ".venv*", ".*_cache", "__pycache__"))
    identity = ["-c", "user.name=test", "-c", "user.email=test@lab.example", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        run("git", *step, cwd=source)
    for name, origin in (("plain", source), ("git", f"git+{source.as_uri()}")):
        run(*PIP, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", folder / name, origin)
    shutil.rmtree(source)
    return [next((folder / name).glob("*.whl")) for name in ("plain", "git")]


def test_a_git_url_installs_the_same_files_as_a_wheel(wheels):
    plain, from_git = ({(file.filename, file.CRC) for file in zipfile.ZipFile(wheel).infolist()} for wheel in wheels)
    assert plain == from_git
    assert "mixdesign/py.typed" in dict(plain)


@pytest.fixture
def installed(wheels, browser, tmp_path):
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    run(*PIP, "--python", python, "install", "--no-deps", wheels[0])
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
            ("", "+ ingredient"),
            ("sensitivity", "Run the sweep"),
            ("results", "From measurements to the best blend"),
            ("studies", "no studies yet"),
            ("history", "no history yet"),
            ("designs", "no designs"),
        ):
            page.goto(f"{server.url}/{path}")
            see(page, text)
        page.get_by_role("button", name="Find designs").click()
        page.get_by_text("Different blends").first.wait_for(timeout=300_000)
    solved = run(
        command, "solve", packages / "mixdesign" / "examples" / "scenarios" / "2.2.json", "--json", cwd=tmp_path
    )
    assert json.loads(solved)["average_variance"] == pytest.approx(0.330893471)
