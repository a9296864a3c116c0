"""Who a client is, as far as the counts may know: a product and a site, never an address."""

import ipaddress
import re
from typing import NamedTuple
from urllib.parse import urlsplit

UNKNOWN = "(unknown)"
_AN_ADDRESS = "(an IP address)"
_LONGEST_NAME = 40
_COMMENT = re.compile(r"\([^)]*\)")
_CRAWLER = re.compile(r"compatible; *([A-Za-z][\w .-]*)/", re.ASCII)
_NAME = re.compile(r"[A-Za-z][\w.+-]*(?: [A-Za-z][\w.+-]*)*", re.ASCII)
_VERSION = re.compile(r"[-_ ]v?\d[\w.+-]*$", re.ASCII)
_PRODUCT = re.compile(r"(?<!\S)([A-Za-z][\w.+-]*)/", re.ASCII)
_HOST = re.compile(r"[\w.-]{1,253}")
# Every browser also claims to be those that came before it; the first found here is the true one.
_BROWSERS = {
    "Edg": "Edge",
    "OPR": "Opera",
    "Firefox": "Firefox",
    "FxiOS": "Firefox",
    "CriOS": "Chrome",
    "HeadlessChrome": "Chrome",
    "Chrome": "Chrome",
    "Safari": "Safari",
}
_DISGUISES = {"Mozilla", "AppleWebKit", "Gecko", "Version", "Mobile", *_BROWSERS}


class Client(NamedTuple):
    product: str
    site: str = ""


OTHERS = Client("(others)")


def client_of(user_agent: str, referer: str) -> Client:
    return Client(_product(user_agent), _site(referer))


def _product(user_agent: str) -> str:
    """Without its version, so that an update does not make a new client."""
    plain = _COMMENT.sub(";", user_agent)
    if not plain.lstrip().startswith("Mozilla/"):
        name = _NAME.search(plain)
        return _VERSION.sub("", name[0])[:_LONGEST_NAME] if name else UNKNOWN
    products = _PRODUCT.findall(plain)
    candidates = (
        *_CRAWLER.findall(user_agent),
        *(product for product in products if product not in _DISGUISES),
        *(name for token, name in _BROWSERS.items() if token in products),
        "Mozilla",
    )
    return str(candidates[0])[:_LONGEST_NAME]


def _site(referer: str) -> str:
    try:
        host = urlsplit(referer.strip()).hostname or ""
    except ValueError:
        return ""
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return host if _HOST.fullmatch(host) else ""
    return _AN_ADDRESS
