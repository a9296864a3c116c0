"""The `access` section."""

import ipaddress

from pydantic import Field, SecretStr, field_validator

from facade.config.base import Section, Texts


class TokenSettings(Section):
    token: SecretStr = Field(min_length=1)
    """What a client sends as `Authorization: Bearer`, a Basic password or `access_token=`."""
    collections: Texts = ("*",)
    """Collection ids that it opens, with `*` and `?` as wildcards."""


class AccessSettings(Section):
    tokens: tuple[TokenSettings, ...] = ()
    """Client tokens. A collection that any token names is hidden from clients without it."""
    public: Texts = ()
    """Collection ids that stay open to all although a token's wildcard covers them."""
    trusted_proxies: Texts = ()
    """Addresses or networks of proxies whose `X-Forwarded-*` headers are believed."""

    @field_validator("trusted_proxies")
    @classmethod
    def _are_networks(cls, networks: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(str(ipaddress.ip_network(network, strict=False)) for network in networks)
