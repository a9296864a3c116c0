"""Whom we trust in TLS, and who we say we are."""

import ssl

import certifi

from facade.config.upstream import UpstreamSettings
from facade.model.errors import ConfigError

_LEGACY_SERVER_CONNECT = 0x4  # The ssl module names it from Python 3.12 on.


def tls_context(settings: UpstreamSettings, *, identify: bool) -> ssl.SSLContext:
    """Trusts the system's authorities and `ca_file`; shows our certificate only to `identify`."""
    context = ssl.create_default_context()
    system = ssl.get_default_verify_paths()
    if not (system.cafile or system.capath):  # As on macOS, and in the smallest containers.
        context.load_verify_locations(certifi.where())
    # Python 3.13 turned this on, and many private authorities fail it.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    # So that `ca_file` can hold the intermediate certificate that a server forgets to send.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    if settings.legacy_tls:
        context.minimum_version = ssl.TLSVersion.MINIMUM_SUPPORTED
        context.options |= _LEGACY_SERVER_CONNECT
        context.set_ciphers("DEFAULT:@SECLEVEL=0")
    key, file = "ca_file", settings.ca_file
    try:
        if settings.ca_file:
            context.load_verify_locations(settings.ca_file)
        key, file = "cert_file", settings.cert_file
        if identify and settings.cert_file:
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        wanted = "a certificate" + (" with its unencrypted key" if key == "cert_file" else "")
        why = f"it must be {wanted}, as PEM" if isinstance(error, ssl.SSLError) else error.strerror
        raise ConfigError(f"Upstream {settings.id}: `{key}` {file} is unusable: {why}.") from None
    return context
