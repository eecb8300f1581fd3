"""A mock OpenID Connect provider, with the code flow and signing out.

It stands in for oidc-provider-mock, which on Python 3.11 fails beside the Authlib that users get.
"""

import secrets
import threading
import time
from urllib.parse import urlencode

import flask
from joserfc import jwt
from joserfc.jwk import KeySet, RSAKey
from werkzeug.serving import make_server

from tests.browser.actions import click

CREDENTIAL = "s" * 40  # the client's id and its secret


class Provider:
    def __init__(self, host, app_url):
        self._callback, self._key = f"{app_url}/oauth2callback", RSAKey.generate_key(auto_kid=True)
        self._claims, self._grants = {}, {}
        app = flask.Flask(__name__)
        for path in ("/.well-known/openid-configuration", "/openid-configuration"):
            app.get(path)(self._metadata)
        app.get("/keys")(self._keys)
        app.post("/token")(self._token)
        app.route("/authorize", methods=["GET", "POST"])(self._authorize)
        app.route("/sign-out", methods=["GET", "POST"])(self._sign_out)
        self._server = make_server(host, 0, app, threaded=True)
        self.host, self.url = host, f"http://{host}:{self._server.port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()

    def sign_in(self, page, claims):
        self._claims = claims
        click(page, "Sign in")
        click(page, "Authorize")
        return page

    def _metadata(self):
        return {
            "issuer": self._claims.get("iss", self.url),
            "authorization_endpoint": f"{self.url}/authorize",
            "token_endpoint": f"{self.url}/token",
            "end_session_endpoint": f"{self.url}/sign-out",
            "jwks_uri": f"{self.url}/keys",
            "id_token_signing_alg_values_supported": ["RS256"],
        }

    def _keys(self):
        return KeySet([self._key]).as_dict(private=False)

    def _authorize(self):
        asked = flask.request.args
        if (asked["client_id"], asked["redirect_uri"]) != (CREDENTIAL, self._callback):
            return "This client or its address is not registered", 400
        if flask.request.method == "GET":
            return "<form method=post><button>Authorize</button></form>"
        self._grants[code := secrets.token_hex()] = {"nonce": asked["nonce"]} | self._claims
        return flask.redirect(f"{self._callback}?{urlencode({'code': code, 'state': asked['state']})}")

    def _token(self):
        client, now = flask.request.authorization, int(time.time())
        if not client or (client.username, client.password) != (CREDENTIAL, CREDENTIAL):
            return {"error": "invalid_client"}, 401
        claims = {"iss": self.url, "sub": "someone", "aud": CREDENTIAL, "iat": now, "exp": now + 3600}
        claims |= self._grants.pop(flask.request.form["code"])
        token = jwt.encode({"alg": "RS256", "kid": self._key.kid}, claims, self._key)
        return {"token_type": "Bearer", "access_token": secrets.token_hex(), "id_token": token}

    def _sign_out(self):
        if flask.request.args["post_logout_redirect_uri"] != self._callback:  # as the Okta example says to register it
            return "This sign-out address is not registered", 400
        if flask.request.method == "GET":
            return "<form method=post><button>End session</button></form>"
        return flask.redirect(self._callback)
