"""An OpenID Connect provider on this machine, which signs in whoever it is told to, and can be made to misbehave."""

import base64
import hashlib
import json
import secrets
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode

from joserfc import jwt
from joserfc.jwk import ECKey, KeySet

CLIENT, SECRET = "treatybook", "an-invented-secret"


class Provider(ThreadingHTTPServer):
    def __init__(self, host):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.issuer, self.codes = f"http://{host}:{self.server_port}", {}
        self.reset()

    def reset(self):
        """`claims` and `metadata` overrule the right ones, and None leaves one out. The key is new each time."""
        self.key = ECKey.generate_key("P-256", auto_kid=True)
        self.claims, self.metadata, self.userinfo = {}, {}, {}
        self.sign = lambda claims: jwt.encode({"alg": "ES256", "kid": self.key.kid}, claims, self.key)

    def described(self):
        ends = {f"{name}_endpoint": f"{self.issuer}/{name}" for name in ("authorization", "token", "userinfo")}
        return {"issuer": self.issuer, "jwks_uri": f"{self.issuer}/keys", **ends, **self.metadata}

    def id_token(self, nonce):
        now = int(time.time())
        claims = {"iss": self.issuer, "aud": CLIENT, "sub": "u-1", "iat": now, "exp": now + 300, "nonce": nonce}
        claims |= {"email": "Kim@Example.com", "email_verified": True} | self.claims
        return self.sign({name: value for name, value in claims.items() if value is not None})


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *args):
        pass

    def answer(self, body, status=200, kind="application/json"):
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def do_GET(self):
        path, _, query = self.path.partition("?")
        provider, asked = self.server, dict(parse_qsl(query))
        if path == "/authorization":
            assert (asked["response_type"], asked["code_challenge_method"]) == ("code", "S256")
            provider.codes[code := secrets.token_urlsafe()] = asked
            back = f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}"
            return self.answer(f'<link rel="icon" href="data:,"><a href="{back}">Continue</a>', kind="text/html")
        known = {
            "/.well-known/openid-configuration": provider.described(),
            "/keys": KeySet([provider.key]).as_dict(private=False),
            "/userinfo": provider.userinfo | {"sub": provider.userinfo.get("sub", "u-1")},
        }
        return self.answer(known.get(path, {}), 200 if path in known else 404)

    def do_POST(self):
        provider, sent = self.server, dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        if "token_endpoint_auth_methods_supported" in provider.metadata:
            is_client = (sent.get("client_id"), sent.get("client_secret")) == (CLIENT, SECRET)
        else:
            is_client = (
                self.headers["Authorization"] == "Basic " + base64.b64encode(f"{CLIENT}:{SECRET}".encode()).decode()
            )
        if not is_client:
            return self.answer({"error": "invalid_client"}, 401)
        asked = provider.codes.pop(sent["code"], {})
        challenge = base64.urlsafe_b64encode(hashlib.sha256(sent["code_verifier"].encode()).digest()).rstrip(b"=")
        if (asked.get("code_challenge"), asked.get("redirect_uri")) != (challenge.decode(), sent["redirect_uri"]):
            return self.answer({"error": "invalid_grant"}, 400)
        return self.answer({"access_token": "a", "token_type": "Bearer", "id_token": provider.id_token(asked["nonce"])})


@contextmanager
def providing(host="127.0.0.1"):
    with Provider(host) as provider:
        threading.Thread(target=provider.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield provider
        finally:
            provider.shutdown()
