"""Decides whether a visitor is let in. It draws nothing, so that a download's thread can ask too."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import streamlit as st

from mixdesign.problem.errors import ProblemError
from mixdesign.studies import access

UNREADABLE = (
    "The sign-in settings cannot be used, so nobody is let in. Tell whoever runs this server: its log says why."
)


class RefusedError(Exception):
    """The message is for the visitor."""


class SignInNeededError(RefusedError):
    pass


class WrongAccountError(RefusedError):
    pass


def check(claims: Mapping[str, Any]) -> str:
    """The visitor's address, or "" where there is no sign-in. Raises RefusedError."""
    sign_in = _settings()
    if sign_in is None:
        address = st.get_option("server.address")
        if address and not access.is_loopback(address) and not access.network_is_trusted():
            raise RefusedError(access.open_network_message(address))
        return ""
    if not claims.get("is_logged_in"):
        raise SignInNeededError("Sign in to see your team's studies.")
    if objection := sign_in.objection(claims):
        raise WrongAccountError(objection)
    if sign_in.has_ended(claims):
        raise SignInNeededError("Your sign-in has run out. Sign in again to go on.")
    return access.address_of(claims)


def _settings() -> access.SignIn | None:
    demanded = os.environ.get(access.SIGN_IN)
    files = st.get_option("secrets.files")
    try:
        # `mixdesign app` keeps the file from Streamlit. It is read each time, so that a removal holds at once.
        if demanded and (not files or demanded in files):
            return access.read_sign_in(Path(str(demanded)))
        secrets = _secrets(files)
        if demanded or "auth" in secrets or "access" in secrets:
            return access.parse_sign_in(secrets)
        return None
    except ProblemError as error:
        logging.getLogger(__name__).warning("%s", error)
        raise RefusedError(UNREADABLE) from None


def _secrets(files: list[str]) -> dict[str, Any]:
    try:
        return st.secrets.to_dict()
    except FileNotFoundError as error:
        # Streamlit raises this for a file that it cannot parse too, and that must not mean "no sign-in".
        if any(map(os.path.exists, files)):
            raise ProblemError(str(error)) from None
        return {}
