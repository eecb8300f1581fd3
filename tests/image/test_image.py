"""Both compose files under a real Docker engine on Linux: `make test-image`.

It works on a copy of the checkout, under a project name of its own, so no volume of a real deployment is touched.
"""

import json
import os
import re
import secrets
import shlex
import shutil
import subprocess
from contextlib import contextmanager
from ipaddress import ip_address
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.harness import chromium, free_port
from mixdesign.studies.storage.store import Store
from tests.browser.actions import choose, click, fill, go, paste_cells, recipe_lines, see, status
from tests.provider import CREDENTIAL, Provider
from tests.released.contents import CONTENTS, check_contents

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs" / "deployment.md").read_text("utf-8")
OTHER_SEARCHES = """
import mixdesign
problem = mixdesign.Problem(ingredients=[{"name": name} for name in "abc"], max_runs=8, run_cost=2)
for criterion in ("D", "spread"):
    mixdesign.solve(problem, criterion)
"""
expect.set_options(timeout=120_000)


def docker(*arguments, **options):
    done = subprocess.run(["docker", *map(str, arguments)], capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    ignored = shutil.ignore_patterns(".git", ".venv*", ".*_cache", "__pycache__", "build", "sign-in.toml", ".env")
    return shutil.copytree(ROOT, tmp_path_factory.mktemp("image") / "mixdesign", ignore=ignored)


@contextmanager
def project(checkout, *files, **settings):
    """Gives `docker compose` for these files."""
    settings |= {
        "COMPOSE_PROJECT_NAME": f"mixdesign-test-{secrets.token_hex(4)}",
        "COMPOSE_FILE": os.pathsep.join(files),
    }

    def compose(*arguments):
        return docker("compose", *arguments, cwd=checkout, env=os.environ | {k: str(x) for k, x in settings.items()})

    try:
        compose("build")
        yield compose
        assert "Traceback" not in compose("logs")
    finally:
        print(compose("logs"))  # pytest shows it after a failure
        compose("down", "--volumes", "--rmi", "local")


def documented(compose, start):
    """Run the manual's commands that begin like this, with no shell, so that PowerShell can do the same."""
    (block,) = (x for x in re.findall(r"```sh\n(.*?)```", MANUAL, re.S) if x.startswith(f"docker compose {start}"))
    assert not re.search(r"[<>|&$]", block)
    for line in block.splitlines():
        compose(*shlex.split(line)[2:])


def test_one_computer_from_a_design_to_a_restored_backup_and_an_upgrade(checkout):
    url = f"http://127.0.0.1:{(port := free_port())}"
    with project(checkout, "compose.yaml", MIXDESIGN_PORT=port) as compose, chromium() as browser:
        compose("up", "--detach", "--wait")
        page = browser.new_page()
        page.goto(url)
        fill(page, "Name of the study", "In a container")
        click(page, "Find designs")
        click(page, "Choose")
        see(page, "The chosen design")
        compose("exec", "-T", "app", "python", "-c", OTHER_SEARCHES)
        assert "/var/cache/mixdesign/kernels" not in "".join(
            line for line in docker("diff", compose("ps", "-q", "app").strip()).splitlines() if ".nb" in line
        )
        go(page, "Results")
        expect(page.locator(".ag-row").first).to_be_visible()
        rye = page.locator('.ag-row [col-id="actual/1"]').all_inner_texts()
        paste_cells(page, 0, "values/", "\n".join(f"{9 - float(grams) / 100:.1f}" for grams in rye if grams))
        click(page, "Best blend", "tab")
        choose(page, "Response", "Maximise")
        expect(recipe_lines(page)).to_contain_text(["Wheat", "Spelt"])
        expect(status(page)).to_contain_text("Saved")
        page.close()

        def studies():
            page = browser.new_page()
            page.goto(f"{url}/studies")
            see(page, "Import an exported study")
            return page

        compose("up", "--detach", "--wait", "--force-recreate")
        see(page := studies(), "In a container")
        see(page, "The newest backup is")
        documented(compose, "exec app mixdesign backup")
        click(page, "Delete")
        click(page, "Delete it")
        see(page, "There are no studies yet")
        shutil.copy(next(checkout.glob("backups/*manual*")), checkout / "studies-copy.sqlite")
        documented(compose, "cp studies-copy.sqlite")
        expect(studies().get_by_role("button", name="Duplicate")).to_have_count(1)

        compose("down", "--volumes")
        released = checkout / "tests" / "released" / "c2efadb"  # release 0.3
        compose("run", "--rm", "-v", f"{released}:/old:ro", "app", "cp", "/old/studies.sqlite", "/data/")
        compose("up", "--detach", "--wait")
        page = studies()
        for study in CONTENTS.values():
            see(page, study["name"])
        assert "studies-before-upgrade" in compose("exec", "-T", "app", "mixdesign", "backups")
        compose("stop")
        compose("cp", "app:/data/studies.sqlite", "upgraded.sqlite")
        check_contents(Store(checkout / "upgraded.sqlite"))


def mock_provider(compose, url):
    """The browser and the container both reach it at this computer's end of the project's own network."""
    compose("create")
    network = json.loads(compose("config", "--format", "json"))["networks"]["default"]["name"]
    gateway = ip_address(json.loads(docker("network", "inspect", network))[0]["IPAM"]["Config"][0]["Gateway"])
    return Provider(str(gateway), url)


def test_a_team_signs_in_through_the_proxy(checkout, monkeypatch):
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    (checkout / "deploy" / "mock.yaml").write_text("services: {team: {environment: {AUTHLIB_INSECURE_TRANSPORT: '1'}}}")
    (checkout / "deploy" / ".env").write_text("MIXDESIGN_DOMAIN=localhost\n")
    url = f"https://localhost:{(port := free_port())}"
    ports = {"MIXDESIGN_HTTPS_PORT": f"127.0.0.1:{port}", "MIXDESIGN_HTTP_PORT": f"127.0.0.1:{free_port()}"}
    with (
        project(checkout, "deploy/compose.team.yaml", "deploy/mock.yaml", **ports) as compose,
        mock_provider(compose, url) as provider,
        chromium("localhost", provider.host) as browser,
    ):
        text = (checkout / "deploy" / "sign-in.example.toml").read_text("utf-8").replace('= ""', f'= "{CREDENTIAL}"')
        text = text.replace("https://mixdesign.lab.example", url)
        text = text.replace("https://id.lab.example", provider.url)
        (checkout / "deploy" / "sign-in.toml").write_text(text, "utf-8-sig")
        compose("up", "--detach", "--wait")
        for address, text in (("guest@other.example", "not on the list"), ("head@lab.example", "Find designs")):
            page = browser.new_page(ignore_https_errors=True)  # for localhost, Caddy signs its own certificate
            page.goto(url)
            see(provider.sign_in(page, {"email": address}), text)
        assert all(cookie["secure"] for cookie in page.context.cookies() if cookie["name"].startswith("_streamlit"))
        assert "max-age" in page.reload().headers["strict-transport-security"]
        go(page, "Results")
        click(page, "Try an example with simulated measurements")
        with page.expect_response("**/answers") as answer:
            choose(page, "Go to a blend", "Run 2")
        assert answer.value.json()["words"][0] == "78.35"
