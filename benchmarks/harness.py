"""A real server on loopback and a real browser, for the benchmarks and the browser tests."""

import os
import shutil
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

BROWSER_SETTING = "MIXDESIGN_CHROMIUM"
# Playwright's own way to block requests turns off the browser's cache, which makes every page load slow.
LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE ::1"
OPTIONS = [
    "--no-proxy-server",
    # Without a graphics card, emulating one would take more of the processor than the pages do.
    "--disable-gpu",
    # Each new window would load an unseen address bar, as a page of its own. This list replaces Playwright's.
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,PreloadTopChromeWebUI,"
    "SpareRendererForSitePerProcess,HttpsUpgrades,MediaRouter,PaintHolding,Translate",
]
# Under a debugger such as Playwright, V8 would parse each function again for its line numbers.
JS_FLAGS = "--js-flags=--no-enable-lazy-source-positions"


class NoBrowserError(Exception):
    pass


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def wait_until_served(url: str, process: subprocess.Popen[bytes]) -> None:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(600):
        if process.poll() is not None:
            break
        try:
            direct.open(url, timeout=5).close()
            return
        except OSError:
            time.sleep(0.1)
    process.kill()
    raise RuntimeError(f"Nothing came up at {url}")


class Server:
    """`mixdesign app` with its data and its log in `folder`."""

    def __init__(
        self,
        folder: Path,
        *options: str,
        command: Sequence[str] = (sys.executable, "-m", "mixdesign"),
        host: str = "127.0.0.1",
    ) -> None:
        self.folder, self.port = folder, free_port()
        self.url, self.log = f"http://{host}:{self.port}", folder / "server.log"
        self.database = folder / "data" / "studies.sqlite"
        self._command = [*command, "app", "--host", host, "--port", str(self.port), "--no-browser", *options]

    def start(self) -> None:
        environment = os.environ | {"MIXDESIGN_DATA": str(self.database.parent)}
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self._command, cwd=self.folder, env=environment, stdout=log, stderr=log)
        wait_until_served(f"{self.url}/_stcore/health", self.process)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def __enter__(self) -> "Server":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()


class Line:
    """A relay on loopback to the server, which can lose what is sent and then break, as a poor network does."""

    def __init__(self, server: Server) -> None:
        self._listener, self._port = socket.create_server(("127.0.0.1", 0)), server.port
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self._ends: list[socket.socket] = []
        self.is_down = self.loses_answers = False
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                far = socket.socket()
                if self.is_down or far.connect_ex(("127.0.0.1", self._port)):
                    near.close()
                    far.close()
                    continue
                self._ends += [near, far]
                for ends in ((near, far, False), (far, near, True)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source: socket.socket, target: socket.socket, is_answer: bool) -> None:
        with source:
            with suppress(OSError):
                while data := source.recv(65536):
                    if not (self.is_down or (is_answer and self.loses_answers)):
                        target.sendall(data)
            with suppress(OSError):
                target.shutdown(socket.SHUT_RDWR)

    def cut(self) -> None:
        """It stays down until `mend`."""
        self.is_down = True
        while self._ends:
            with suppress(OSError):
                self._ends.pop().shutdown(socket.SHUT_RDWR)

    def mend(self) -> None:
        self.is_down = self.loses_answers = False

    def __enter__(self) -> "Line":
        return self

    def __exit__(self, *_: object) -> None:
        self.cut()
        with self._listener, suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)


def chromium_path(playwrights_own: str) -> str:
    names = (os.environ.get(BROWSER_SETTING, ""), "chromium", "chromium-browser", "google-chrome", playwrights_own)
    for name in names:
        if path := shutil.which(name):
            return path
    raise NoBrowserError(f"no Chromium was found: install it, or set {BROWSER_SETTING} to its path")


@contextmanager
def chromium(*further_hosts: str, js_flags: str = "") -> Iterator[Browser]:
    hosts = ", EXCLUDE ".join([LOOPBACK_ONLY, *further_hosts])
    with sync_playwright() as playwright:
        path = chromium_path(playwright.chromium.executable_path)
        with playwright.chromium.launch(
            executable_path=path, args=[*OPTIONS, hosts, f"{JS_FLAGS} {js_flags}"]
        ) as browser:
            yield browser
