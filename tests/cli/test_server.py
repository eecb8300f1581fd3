import os
import platform
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from streamlit.testing.v1.util import patch_config_options
from streamlit.web.server.starlette.starlette_websocket import is_host_allowed

from benchmarks.harness import free_port
from mixdesign import ProblemError
from mixdesign.cli import server
from mixdesign.cli.server import allowed_hosts
from mixdesign.studies.access import read_sign_in

CONFIG = tomllib.loads((Path(__file__).parents[2] / ".streamlit" / "config.toml").read_text())


@pytest.mark.parametrize(
    ("names", "header"),
    [
        (CONFIG["server"]["allowedHosts"], "[::1]:8501"),
        (allowed_hosts("::1", "", None), "[::1]:8501"),
        (allowed_hosts("::", "[fd00::5]", None), "[fd00::5]:8501"),
        (allowed_hosts("::", "fd00:0:0::5", None), "[fd00::5]:8501"),
        (allowed_hosts("0.0.0.0", "lab.example:8501", None), "lab.example:8501"),
        (allowed_hosts("0.0.0.0", "https://lab.example/", None), "lab.example"),
        (allowed_hosts("0.0.0.0", "*.lab.example", None), "mix.lab.example"),
    ],
)
def test_streamlit_matches_each_way_to_name_a_host(names, header):
    with patch_config_options({"server.allowedHosts": names}):
        assert (is_host_allowed(header), is_host_allowed("other.example:8501")) == (True, False)


def test_a_name_that_is_none():
    with pytest.raises(ProblemError, match="not a host's name or address"):
        allowed_hosts("::", "[fd00::5", None)


def test_a_data_folder_that_cannot_be_written_is_refused_at_once(run, tmp_path):
    (tmp_path / "data").write_text("a file where the folder should be")
    code, _, said = run("app", "--port", free_port())
    assert (code, "cannot be written" in said, "MIXDESIGN_DATA" in said) == (2, True, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_sign_in_file_from_a_windows_editor_is_read(tmp_path, encoding):
    text = (Path(__file__).parents[2] / "deploy" / "sign-in.example.toml").read_text("utf-8")
    (tmp_path / "s.toml").write_text(text.replace('= ""', f'= "{"s" * 40}"'), encoding, newline="\r\n")
    assert "lab.example" in read_sign_in(tmp_path / "s.toml").allowed


@pytest.mark.parametrize("encoding", ["cp437", "ascii"])
def test_output_to_a_pipe_in_a_legacy_code_page_never_fails(tmp_path, encoding):
    (tmp_path / "d.csv").write_text("小麦 (%),Żyto (%),Glanz ≥\n20,80,1\n50,50,2\n70,30,4\n90,10,5\n", "utf-8")
    command = [sys.executable, "-m", "mixdesign", "fit", tmp_path / "d.csv"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding}, check=True)
    assert b"\\u5c0f\\u9ea6" in done.stdout


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's heaps are trimmed")
def test_the_server_has_only_the_heap_that_can_be_given_back():
    program = """
import ctypes, os, streamlit
from mixdesign.cli.main import main
streamlit.App.run = lambda *_, **__: (ctypes.CDLL(None).malloc_stats(), os._exit(0))
main()
"""
    command = [sys.executable, "-c", program, "app", "--port", str(free_port())]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stderr.count("Arena ") == 1


def test_studies_that_had_sign_in_are_not_opened_to_a_network_without_it(run, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.setattr(server, "_check_port", lambda *_: None)
    monkeypatch.setattr(server, "_run", lambda *_: None)
    text = (Path(__file__).parents[2] / "deploy" / "sign-in.example.toml").read_text("utf-8")
    (tmp_path / "s.toml").write_text(text.replace('= ""', f'= "{"s" * 40}"'), "utf-8")
    assert run("app", "--host", "0.0.0.0", "--trusted-network")[0] == 0
    assert run("app", "--host", "0.0.0.0", "--sign-in", tmp_path / "s.toml")[0] == 0
    del os.environ["MIXDESIGN_SIGN_IN"]
    code, _, said = run("app", "--host", "0.0.0.0", "--trusted-network")
    assert (code, "have been served with sign-in" in said) == (2, True)
    assert run("app")[0] == 0
