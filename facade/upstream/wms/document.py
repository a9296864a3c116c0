"""What the parts of the WMS reader share."""

from __future__ import annotations

from dataclasses import dataclass, field

from facade.config.profiles import ServerProfile
from facade.config.wms import WmsRepairs
from facade.model.xml import Element, attribute, child, text, texts
from facade.upstream.notes import Notes
from facade.upstream.public_links import public_link
from facade.upstream.reading import Reading
from facade.upstream.urls import Url, split_url

_PROFILE_KEYS = set(ServerProfile.model_fields) & set(WmsRepairs.model_fields)


@dataclass(frozen=True, slots=True, eq=False)
class Document:
    """`version` is the document's own, and `profile` has the operator's overrides worked in.

    `advertised` is the address that it gives for GetMap.
    """

    reading: Reading
    version: str
    profile: ServerProfile
    advertised: Url
    notes: Notes = field(default_factory=Notes)

    @property
    def repairs(self) -> WmsRepairs:
        return self.reading.settings.repairs.wms

    def is_on_service_host(self, url: Url) -> bool:
        origin = self.advertised.origin
        return bool(origin and url.origin and origin.host == url.origin.host)

    def public_link(self, holder: Element | None) -> str | None:
        """Its address, if clients may see it. The service may go by another name than ours."""
        link = href(holder)
        if not link:
            return None
        url = split_url(link)
        if self.is_on_service_host(url) or (url.path == self.advertised.path and url.path[1:]):
            return None
        return public_link(link, self.reading)


def profile_of(reading: Reading) -> ServerProfile:
    profile = reading.mappings.servers.get(reading.product or "", ServerProfile())
    overrides = reading.settings.repairs.wms.model_dump(include=_PROFILE_KEYS, exclude_none=True)
    return profile.model_copy(update=overrides)


def href(element: Element | None) -> str:
    """The address of an OnlineResource, or of its holder, in any version's form."""
    resource = child(element, "OnlineResource")
    if resource is not None:
        return attribute(resource, "href") or text(resource)
    return attribute(element, "href") or attribute(element, "onlineResource")


def flag(element: Element, name: str, inherited: bool = False) -> bool:
    value = attribute(element, name).lower()
    return value in ("1", "true", "yes") if value else inherited


def keywords(element: Element | None) -> tuple[str, ...]:
    listed = texts(element, "KeywordList/*") or text(element, "Keywords").split()
    return tuple(dict.fromkeys(listed))
