"""`mixdesign app`: start Streamlit with safe settings."""

import contextlib
import errno
import gc
import importlib
import ipaddress
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from typer import Option

from mixdesign.folders import check_writable
from mixdesign.problem.errors import ProblemError
from mixdesign.studies import access
from mixdesign.studies.jobs import memory

LOOPBACK_NAMES = ["localhost", "127.0.0.1", "::1"]


def app_script() -> Path:
    """The checkout's script if there is one, since an editable install holds only a stale copy."""
    package = Path(__file__).parents[1]
    packaged = package / "_app" / "app.py"
    return packaged if packaged.exists() else package.parent / "app.py"


def _bare_host(name: str) -> str:
    """Streamlit compares names without their scheme, port or brackets, so one that has them would never match."""
    with contextlib.suppress(ValueError):
        return str(ipaddress.ip_address(name))
    with contextlib.suppress(ValueError):
        if hostname := urlsplit(name if "//" in name else f"//{name}").hostname:
            return hostname
    raise ProblemError(f"'{name}' is not a host's name or address. Write it like lab.example, 10.0.0.5 or ::1.")


def allowed_hosts(host: str, names: str, sign_in: access.SignIn | None) -> list[str]:
    """The names that browsers may use for the server. Others are how a web page would reach it by DNS rebinding."""
    listed = [_bare_host(name.strip()) for name in names.split(",") if name.strip()]
    if sign_in:
        listed.append(urlsplit(sign_in.redirect_uri).hostname or "localhost")
    if access.is_loopback(host):
        return [*LOOPBACK_NAMES, *listed, host]
    return [*LOOPBACK_NAMES, *listed] if listed else ["*"]


def _check_port(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise ProblemError(
            f"Cannot listen on {host} port {port}: {error.strerror}. "
            "If the app is running already, use that one; else choose another --port or --host."
        ) from None


def _check_data_folder() -> None:
    from mixdesign.studies.storage.store import database_path

    folder = database_path().parent
    try:
        check_writable(folder)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):  # on a full disk, studies can still be read
            raise ProblemError(
                f"The data folder {folder} cannot be written: {error.strerror}. "
                "Change its permissions, or set MIXDESIGN_DATA to another folder."
            ) from None


def _check_stays_closed(has_sign_in: bool) -> None:
    """Studies that a network has reached only through sign-in must not be opened to it by a mistyped command."""
    from mixdesign.studies.storage.store import database_path

    mark = database_path().with_name("sign-in-required")
    if has_sign_in:
        with contextlib.suppress(OSError):  # the disk is full
            mark.touch()
    elif mark.exists():
        raise ProblemError(
            "These studies have been served with sign-in, so they are not opened to a network without it. Start with "
            f"--sign-in, or in Docker with -f deploy/compose.team.yaml. To do without sign-in, delete {mark}."
        )


def serve(
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=1, max=65535, help="The port to listen on.")] = 8501,
    sign_in: Annotated[Path | None, Option(envvar=access.SIGN_IN, help="A TOML file that turns on sign-in.")] = None,
    trusted_network: Annotated[
        bool, Option("--trusted-network", envvar=access.TRUSTED, help="Let in everyone who can reach the address.")
    ] = False,
    hostnames: Annotated[
        str, Option(envvar="MIXDESIGN_HOSTNAMES", help="Further names that browsers use for it, between commas.")
    ] = "",
    browser: Annotated[bool, Option(help="Open a browser, where there is a screen.")] = True,
) -> None:
    """Serve the web app."""
    host = host.strip("[]")
    sign_in_file = access.read_settings(sign_in) if sign_in else {}
    settings = access.parse_sign_in(sign_in_file) if sign_in else None
    if not (access.is_loopback(host) or settings or trusted_network):
        raise ProblemError(access.open_network_message(host))
    _check_port(host, port)
    _check_data_folder()
    if not access.is_loopback(host):
        _check_stays_closed(settings is not None)
    os.environ[access.TRUSTED] = "1" if trusted_network else "0"
    browser_host = host if access.is_loopback(host) and ":" not in host else "localhost"
    config = {
        "server.address": host,
        "server.port": port,
        "server.allowedHosts": allowed_hosts(host, hostnames, settings),
        "browser.serverAddress": browser_host,
    }
    if sign_in:
        os.environ[access.SIGN_IN] = str(sign_in.resolve())
        config["secrets.files"] = []  # Streamlit would stumble over a byte-order mark
    secrets = {"auth": sign_in_file["auth"]} if sign_in else None
    opens_a_browser = browser and access.is_loopback(host) and _has_screen()
    _run(config, secrets, f"http://{browser_host}:{port}" if opens_a_browser else None)


def _has_screen() -> bool:
    return sys.platform in ("win32", "darwin") or bool(os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"})


def _run(config: dict[str, Any], secrets: dict[str, Any] | None, url_to_open: str | None) -> None:
    memory.share_one_heap()
    import streamlit as st  # slow to import, and the other commands must not need it

    from mixdesign.blas import single_threaded_blas
    from mixdesign.studies.services import services
    from mixdesign.ui.frame import origin
    from mixdesign.ui.live import routes

    queue = services().queue  # refuses a newer database now, and compiles before the first visitor comes

    importlib.import_module("mixdesign.ui.results.tabs")  # or tabs that reconnect would wait for it to save
    gc.freeze()  # or each full collection would go through every library's objects, while all pages wait

    @contextlib.asynccontextmanager
    async def lifespan(_: object) -> AsyncIterator[None]:
        if url_to_open:
            threading.Timer(0.5, webbrowser.open, [url_to_open]).start()
        yield
        queue.close()

    sys.argv = [str(app_script())]  # Streamlit looks for its settings beside the script that was started
    with contextlib.suppress(KeyboardInterrupt), single_threaded_blas():
        st.App(
            app_script(), routes=routes.ROUTES, middleware=origin.MIDDLEWARE, lifespan=lifespan, secrets=secrets
        ).run(config=config)
