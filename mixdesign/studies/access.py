"""Sign-in settings, and the check of who may use the server."""

import codecs
import ipaddress
import os
import time
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError

SIGN_IN = "MIXDESIGN_SIGN_IN"
TRUSTED = "MIXDESIGN_TRUSTED_NETWORK"
REQUIRED = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")
SHORTEST_SECRET = 32
MAX_HOURS = 12
GOOGLE = ("https://accounts.google.com", "accounts.google.com")


class SignIn(NamedTuple):
    redirect_uri: str
    allowed: tuple[str, ...]
    max_hours: float = MAX_HOURS

    def has_ended(self, claims: Mapping[str, Any]) -> bool:
        """Streamlit's cookie lasts 30 days, and the provider is asked again only at the next sign-in."""
        issued = claims.get("iat")
        if not isinstance(issued, int | float):
            return True
        is_recent = time.time() - issued < 3600 * self.max_hours
        return not is_recent

    def objection(self, claims: Mapping[str, Any]) -> str | None:
        """Why this account may not enter. An entry is one address, or one domain without its subdomains."""
        address = address_of(claims)
        if address.count("@") != 1:
            return "Your account came without an email address, so it cannot be found on the list of who may enter."
        # Some providers never send a mark; one that says "not verified" is believed. The second is Entra's.
        if any(str(claims.get(mark, True)).lower() not in ("true", "1") for mark in ("email_verified", "xms_edov")):
            return f"You are signed in as {address}, which your provider marks as not verified."
        if address.lower() in self.allowed:
            return None
        domain = address.lower().partition("@")[2]
        if domain not in self.allowed:
            return f"You are signed in as {address}, which is not on the list of who may enter."
        # A private Google account can have any address, and keeps it after its owner has left.
        managed = domain == "gmail.com" or str(claims.get("hd")).lower() in self.allowed
        if claims.get("iss") in GOOGLE and not managed:
            return f"You are signed in as {address}, with a Google account that {domain} does not manage."
        return None


def address_of(claims: Mapping[str, Any]) -> str:
    """The account's email address, or an empty text.

    Entra, known by its tenant's id, often sends only the sign-in name. Elsewhere users may choose that name.
    """
    if claims.get("email"):
        return str(claims["email"])
    if claims.get("tid"):
        return str(claims.get("preferred_username") or "")
    return ""


def parse_sign_in(secrets: Mapping[str, Any]) -> SignIn:
    auth = secrets.get("auth")
    rules = secrets.get("access")
    if missing := [key for key in REQUIRED if not (isinstance(auth, Mapping) and auth.get(key))]:
        raise ProblemError(
            f"The sign-in settings lack {phrases.listing(missing)} under [auth]. See docs/deployment.md."
        )
    if len(str(secrets["auth"]["cookie_secret"])) < SHORTEST_SECRET:
        raise ProblemError(f"The cookie_secret could be guessed. Use at least {SHORTEST_SECRET} random characters.")
    allowed = rules.get("allowed") if isinstance(rules, Mapping) else None
    if (
        not isinstance(allowed, list)
        or not allowed
        or not all(isinstance(entry, str) and entry.strip("@ ") for entry in allowed)
    ):
        raise ProblemError('The sign-in settings let nobody in. Add allowed = ["lab.example"] under [access].')
    hours = secrets["access"].get("max_hours", MAX_HOURS)
    if type(hours) not in (int, float) or not hours > 0:
        raise ProblemError(f"The max_hours under [access] must be a number above 0, such as max_hours = {MAX_HOURS}.")
    entries = tuple(entry.strip().lower().removeprefix("@") for entry in allowed)
    return SignIn(str(secrets["auth"]["redirect_uri"]), entries, hours)


def read_settings(path: Path) -> dict[str, Any]:
    """Windows editors may put a byte-order mark first, and PowerShell may write UTF-16."""
    if path.suffix != ".toml":
        raise ProblemError(f"The sign-in file {path} must have a name that ends in .toml.")
    try:
        data = path.read_bytes()
        is_utf_16 = data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        return tomllib.loads(data.decode("utf-16" if is_utf_16 else "utf-8-sig"))
    except (OSError, UnicodeError, tomllib.TOMLDecodeError) as error:
        raise ProblemError(f"Cannot read the sign-in file {path}: {error}") from None


def read_sign_in(path: Path) -> SignIn:
    return parse_sign_in(read_settings(path))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def network_is_trusted() -> bool:
    return os.environ.get(TRUSTED, "").lower() in ("1", "true", "yes")


def open_network_message(host: str) -> str:
    return (
        f"On {host or 'every address'} anyone on the network could read and change every study. Set up sign-in "
        f"(--sign-in FILE), or say that the network is trusted (--trusted-network, or {TRUSTED}=1)."
    )
