import time

import pytest

from mixdesign import ProblemError
from mixdesign.studies.access import REQUIRED, is_loopback, parse_sign_in

AUTH = dict.fromkeys(REQUIRED, "x" * 40)
SIGN_IN = parse_sign_in({"auth": AUTH, "access": {"allowed": ["@Lab.example", "guest@other.example"]}})
ENTRA, GOOGLE = {"tid": "7"}, {"iss": "https://accounts.google.com", "email_verified": True}


@pytest.mark.parametrize(
    ("claims", "reason"),
    [
        ({"email": "Anyone@LAB.example"}, None),
        ({"email": "guest@other.example", "email_verified": True}, None),
        ({"email": "guest@other.example", "email_verified": False}, "not verified"),
        ({"email": "guest@other.example", "email_verified": "false"}, "not verified"),
        ({"email": "someone@other.example"}, "not on the list"),
        ({"email": "x@notlab.example"}, "not on the list"),
        ({"email": "x@lab.example.other.example"}, "not on the list"),
        ({"email": "x@y@lab.example"}, "without an email"),
        ({"email": "lab.example"}, "without an email"),
        ({}, "without an email"),
        ({"preferred_username": "a@lab.example"}, "without an email"),
        (ENTRA | {"preferred_username": "A@lab.example"}, None),
        (ENTRA | {"preferred_username": "a@other.example"}, "not on the list"),
        (ENTRA | {"preferred_username": "+32 2 000 00 00"}, "without an email"),
        (ENTRA | {"email": "a@lab.example", "xms_edov": True}, None),
        (ENTRA | {"email": "a@lab.example", "xms_edov": "1"}, None),
        (ENTRA | {"email": "a@lab.example", "xms_edov": False}, "not verified"),
        (ENTRA | {"email": "a@lab.example", "xms_edov": "0"}, "not verified"),
        (GOOGLE | {"email": "a@lab.example", "hd": "lab.example"}, None),
        (GOOGLE | {"email": "a@lab.example"}, "does not manage"),
        (GOOGLE | {"email": "a@lab.example", "hd": "other.example"}, "does not manage"),
        (GOOGLE | {"email": "someone@other.example", "hd": "lab.example"}, "not on the list"),
        (GOOGLE | {"email": "guest@other.example"}, None),
    ],
)
def test_who_is_admitted(claims, reason):
    objection = SIGN_IN.objection(claims)
    assert reason in objection if reason else objection is None


def test_a_sign_in_has_a_greatest_age():
    week = parse_sign_in({"auth": AUTH, "access": {"allowed": ["lab.example"], "max_hours": 168}})
    aged = [{"iat": time.time() - 3600 * hours} for hours in (11, 13, 169)] + [{}]
    assert [SIGN_IN.has_ended(claims) for claims in aged] == [False, True, True, True]
    assert [week.has_ended(claims) for claims in aged] == [False, False, True, True]


@pytest.mark.parametrize(
    ("secrets", "message"),
    [
        ({"auth": AUTH}, "let nobody in"),
        ({"auth": AUTH, "access": {"allowed": "lab.example"}}, "let nobody in"),
        ({"auth": AUTH | {"client_id": ""}}, "lack client_id"),
        ({"auth": AUTH | {"cookie_secret": "change me"}}, "could be guessed"),
        ({"auth": AUTH, "access": {"allowed": ["lab.example"], "max_hours": "8"}}, "max_hours"),
        ({"auth": AUTH, "access": {"allowed": ["lab.example"], "max_hours": 0}}, "max_hours"),
        ({"access": {"allowed": ["lab.example"]}}, "lack redirect_uri"),
    ],
)
def test_incomplete_settings_let_nobody_in(secrets, message):
    with pytest.raises(ProblemError, match=message):
        parse_sign_in(secrets)


def test_what_counts_as_loopback():
    hosts = ["127.0.0.1", "::1", "localhost", "0.0.0.0", "::", "", "localhost.lab.example"]
    assert [is_loopback(host) for host in hosts] == [True] * 3 + [False] * 4
