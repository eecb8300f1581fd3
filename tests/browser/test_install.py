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
from playwright.sync_api import expect

from benchmarks.harness import Server
from tests.browser.actions import choose, click, go, see

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet"]
# Nothing is searched for here. The image's test does that with an installed copy.
UNCOMPILED = """
from mixdesign.cli.main import main
from mixdesign.studies import services

services._compile = lambda compiled: None
main()
"""
OTHER_PAGES = {
    "Designs": "Find designs",
    "Shelf": "Import an inventory table",
    "Studies": "Import an exported study",
    "History": "Hand cream",
    "More stock": "What to buy",
}


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    """One built from a copy of the checkout, and one from that copy's git URL."""
    folder = tmp_path_factory.mktemp("build")
    source = folder / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".git", ".venv*", ".*_cache", "__pycache__", "build"))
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
    pages = {f"mixdesign/_app/pages/{page.name}" for page in ROOT.glob("pages/*.py")}
    sources = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("mixdesign/**/*.*") if path.suffix != ".pyc"}
    assert pages | sources <= dict(plain).keys()


@pytest.fixture
def installed(wheels, browser, tmp_path):
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    run(*PIP, "--python", python, "install", "--no-deps", wheels[0])
    packages = Path(run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip())
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert run(python, "-c", "import mixdesign; print(mixdesign.__file__)", cwd=tmp_path).startswith(str(packages))
    return python, packages


def test_an_installed_copy_serves_every_page(installed, visit, tmp_path):
    python, packages = installed
    with Server(tmp_path, command=[python, "-c", UNCOMPILED]) as server:
        page = visit(server.url)
        see(page, "+ ingredient")
        page.goto(f"{server.url}/results")
        click(page, "Try an example with simulated measurements")
        choose(page, "Go to a blend", "Run 2")
        expect(page.get_by_role("textbox", name="Water (%)")).to_have_value("78.35")
        for name, words in OTHER_PAGES.items():
            go(page, name)
            see(page, words)
        click(page, "Manual", "link")
        see(page, "Tutorial: a lip balm")
        page.wait_for_function("document.querySelector('[data-testid=stImage] img')?.naturalWidth > 0")
    example = packages / "mixdesign" / "examples" / "bread.json"
    scored = run(python.with_name("mixdesign"), "check", example, "--json", cwd=tmp_path)
    assert json.loads(scored)["name"] == "Bread flours"
