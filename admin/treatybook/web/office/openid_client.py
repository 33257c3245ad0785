"""Asking an OpenID Connect provider who somebody is, by the code flow. Authlib does the protocol's work."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

import httpx2
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.httpx_client import OAuth2Client
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from treatybook.core.problems import Refused
from treatybook.core.text import printable
from treatybook.web.guard import is_loopback
from treatybook.web.office.openid_settings import Provider, is_private

# Only those with a public key, whatever the provider offers: not "none", and none that anybody could sign with.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)] + ["EdDSA", "Ed25519"]
_WAIT_SECONDS, _CLOCKS_MAY_DIFFER = 10, 120
_REMEDY = "Try again, or sign in with a password. If it goes on, tell whoever runs this server."


@dataclass(frozen=True)
class Attempt:
    """What is kept while somebody is at the provider."""

    redirect_uri: str
    state: str = field(default_factory=secrets.token_urlsafe)
    nonce: str = field(default_factory=secrets.token_urlsafe)
    verifier: str = field(default_factory=lambda: secrets.token_urlsafe(48))


def authorization_address(provider: Provider, attempt: Attempt) -> str:
    with _talking(provider, attempt) as (client, metadata):
        address, _ = client.create_authorization_url(
            metadata["authorization_endpoint"], attempt.state, attempt.verifier, nonce=attempt.nonce
        )
    return str(address)


def proved_identity(provider: Provider, attempt: Attempt, code: str, issuer: str | None) -> str:
    """`issuer` is the one that the answer names, if it does."""
    with _talking(provider, attempt) as (client, metadata):
        if issuer not in (None, metadata["issuer"]):
            raise Refused("The answer came from another provider", _REMEDY)
        token = client.fetch_token(
            metadata["token_endpoint"], grant_type="authorization_code", code=code, code_verifier=attempt.verifier
        )
        keys = KeySet.import_key_set(_fetched(client, metadata["jwks_uri"]))  # type: ignore[arg-type]
        decoded = jwt.decode(
            token["id_token"], keys, registry=JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        )
        wanted = {"iss": metadata["issuer"], "aud": provider.client_id, "nonce": attempt.nonce}
        claims = CodeIDToken(
            decoded.claims,
            decoded.header,
            {name: {"essential": True, "value": value} for name, value in wanted.items()},
            {"client_id": provider.client_id, "nonce": attempt.nonce, "access_token": token.get("access_token")},
        )
        claims.validate(leeway=_CLOCKS_MAY_DIFFER)
        if (
            provider.claim == "email"
            and "email_verified" not in claims
            and is_private(metadata.get("userinfo_endpoint"))
        ):
            # Some providers tell the address only when they are asked.
            told = client.get(metadata["userinfo_endpoint"]).raise_for_status().json()
            claims = told if told["sub"] == claims["sub"] else claims
        return _identity(provider, claims)


def _identity(provider: Provider, claims: dict[str, Any]) -> str:
    identity = claims.get(provider.claim)
    if not identity or not isinstance(identity, str) or (provider.claim == "email" and "@" not in identity):
        raise Refused(f'The provider did not give your "{provider.claim}"', _REMEDY)
    if (
        provider.claim == "email"
        and claims.get("email_verified") is not True
        and claims.get("email_verified") != "true"
    ):
        raise Refused(
            "The provider has not verified your email address", "Verify it there, or sign in with a password."
        )
    return identity


def _fetched(client: Any, address: str) -> dict[str, Any]:
    return dict(client.request("GET", address, withhold_token=True).raise_for_status().json())


@contextmanager
def _talking(provider: Provider, attempt: Attempt) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The provider is looked up each time, so that neither its being down nor its changing keys needs a restart."""
    try:
        with OAuth2Client(
            provider.client_id,
            provider.client_secret,
            scope={"email": "openid email", "oid": "openid profile"}.get(provider.claim, "openid"),
            redirect_uri=attempt.redirect_uri,
            code_challenge_method="S256",
            timeout=_WAIT_SECONDS,
            trust_env=not is_loopback(urlsplit(provider.issuer).hostname or ""),
        ) as client:
            metadata = _fetched(client, f"{provider.issuer.removesuffix('/')}/.well-known/openid-configuration")
            if metadata["issuer"].removesuffix("/") != provider.issuer.removesuffix("/"):
                raise Refused("The provider does not call itself by the issuer that this server was given", _REMEDY)
            if not all(is_private(metadata[name]) for name in ("authorization_endpoint", "token_endpoint", "jwks_uri")):
                raise Refused("The provider gave an address that does not use HTTPS", _REMEDY)
            offered = metadata.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]
            if provider.client_secret and "client_secret_basic" not in offered:
                client.token_endpoint_auth_method = "client_secret_post"
            yield client, metadata
    except httpx2.HTTPStatusError as error:
        raise Refused(f"The provider answered with the status {error.response.status_code}", _REMEDY) from None
    except httpx2.HTTPError:
        raise Refused("The provider could not be reached", _REMEDY) from None
    except (AuthlibBaseError, JoseError) as error:
        raise Refused(f"The provider did not prove who you are ({printable(str(error.error))[:60]})", _REMEDY) from None
    except (KeyError, TypeError, ValueError, AttributeError):
        raise Refused("The provider's answer is not in the form of OpenID Connect", _REMEDY) from None
