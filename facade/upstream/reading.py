"""What a Capabilities reader needs besides the parsed document."""

from dataclasses import dataclass, field

from facade.config.mappings import Mappings
from facade.config.upstream import UpstreamSettings
from facade.upstream.addresses import Addresses


@dataclass(frozen=True, slots=True, eq=False)
class Reading:
    """`url` is where `document` came from, and `product` is a key of `mappings.servers`.

    Discovery adds the warnings of `addresses` to the service; a reader need not.
    """

    document: bytes = field(repr=False)
    url: str
    settings: UpstreamSettings
    mappings: Mappings
    addresses: Addresses
    product: str | None = None
