import pytest

from mixdesign import ProblemError
from mixdesign.studies.access import REQUIRED, is_loopback, parse_sign_in

AUTH = dict.fromkeys(REQUIRED, "x" * 40)
SIGN_IN = parse_sign_in({"auth": AUTH, "access": {"allowed": ["@Lab.example", "guest@other.example"]}})


@pytest.mark.parametrize(
    ("claims", "admitted"),
    [
        ({"email": "Anyone@LAB.example"}, True),
        ({"email": "guest@other.example", "email_verified": True}, True),
        ({"email": "guest@other.example", "email_verified": False}, False),
        ({"email": "guest@other.example", "email_verified": "false"}, False),
        ({"email": "someone@other.example"}, False),
        ({"email": "x@notlab.example"}, False),
        ({"email": "x@lab.example.other.example"}, False),
        ({"email": "x@y@lab.example"}, False),
        ({"email": "lab.example"}, False),
        ({}, False),
    ],
)
def test_who_is_admitted(claims, admitted):
    assert SIGN_IN.admits(claims) == admitted


@pytest.mark.parametrize(
    ("secrets", "message"),
    [
        ({"auth": AUTH}, "let nobody in"),
        ({"auth": AUTH, "access": {"allowed": "lab.example"}}, "let nobody in"),
        ({"auth": AUTH | {"client_id": ""}}, "lack client_id"),
        ({"auth": AUTH | {"cookie_secret": "change me"}}, "could be guessed"),
        ({"access": {"allowed": ["lab.example"]}}, "lack redirect_uri"),
    ],
)
def test_incomplete_settings_let_nobody_in(secrets, message):
    with pytest.raises(ProblemError, match=message):
        parse_sign_in(secrets)


def test_what_counts_as_loopback():
    hosts = ["127.0.0.1", "::1", "localhost", "0.0.0.0", "::", "", "localhost.lab.example"]
    assert [is_loopback(host) for host in hosts] == [True] * 3 + [False] * 4
