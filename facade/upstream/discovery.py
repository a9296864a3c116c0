"""Finding an upstream's services from the addresses in its settings."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from facade.config.mappings import Mappings
from facade.config.upstream import UpstreamSettings
from facade.model.deadline import Deadline
from facade.model.errors import FacadeError, UpstreamError
from facade.model.service import Protocol, Service
from facade.model.xml import looks_like_html
from facade.upstream import probes
from facade.upstream.addresses import HostPolicy
from facade.upstream.call import Call, Reply
from facade.upstream.client import UpstreamClient
from facade.upstream.documents import read_document, read_file
from facade.upstream.failures import failure, service_exception
from facade.upstream.parallel import each_at_once
from facade.upstream.secrets import shown_url
from facade.upstream.urls import Url, split_url

__all__ = [
    "Finding",
    "Miss",
    "Survey",
    "discover",
    "for_operator",
    "read_document",
    "read_file",
    "survey",
]

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Finding:
    """A service, with the URL that was `asked` for it and the validators of the answer."""

    service: Service
    asked: str
    etag: str | None = None
    last_modified: str | None = None


@dataclass(frozen=True, slots=True)
class Miss:
    """Why a service was not found. `status` is None if the server gave no answer."""

    error: UpstreamError
    status: int | None

    @property
    def may_pass(self) -> bool:
        """Whether it looks like an outage, rather than like there being no such service."""
        return self.status is None or self.status in (408, 429, 502, 503, 504)


@dataclass(frozen=True, slots=True)
class Survey:
    findings: dict[Protocol, Finding] = field(default_factory=dict)
    misses: dict[Protocol, Miss] = field(default_factory=dict)


def discover(client: UpstreamClient, mappings: Mappings, deadline: Deadline) -> tuple[Service, ...]:
    """The upstream's services. If there is none, the error is for the operator: it has the URL."""
    settings = client.settings
    result = survey(client, mappings, deadline)
    if not result.findings:
        protocol, miss = next(iter(result.misses.items()))
        raise type(miss.error)(for_operator(miss.error.message, settings, protocol))
    for protocol, miss in result.misses.items():
        if miss.may_pass or is_expected(settings, protocol):
            log.warning("No %s was found. %s", protocol, miss.error)
    return tuple(finding.service for finding in result.findings.values())


def survey(
    client: UpstreamClient,
    mappings: Mappings,
    deadline: Deadline,
    known: Iterable[Finding] = (),
) -> Survey:
    """Ask for every service at once. `known` findings are asked for only if they have changed.

    Findings are in the order of `service_order`; misses have the most telling one first.
    """
    settings = client.settings
    prober = _Prober(client, mappings, deadline, {finding.asked: finding for finding in known})
    places = _places(settings)
    outcomes = prober.find_all(places)
    findings = _findings(outcomes)
    miss = outcomes.get("WMTS")
    is_down = isinstance(miss, Miss) and miss.may_pass and not findings
    if miss and "WMTS" not in findings and not is_down:
        for url in _other_wmts_places(places["WMTS"], findings, settings, mappings):
            found = prober.find("WMTS", url)
            if isinstance(found, Finding) and found.service.protocol == "WMTS":
                findings["WMTS"] = found
                break
            if isinstance(found, Miss) and found.may_pass and findings:
                outcomes["WMTS"] = found
    misses = {
        protocol: outcome
        if isinstance(outcome, Miss)
        else _other_service(outcome, protocol, client)
        for protocol, outcome in outcomes.items()
        if protocol not in findings
    }
    return Survey(
        {p: findings[p] for p in service_order(settings) if p in findings},
        # A 404 for one service says less than a 401 for another.
        dict(sorted(misses.items(), key=lambda item: item[1].status == 404)),
    )


def service_order(settings: UpstreamSettings) -> list[Protocol]:
    """WMS, WMTS, WFS; but first the one that the URL names."""
    named = probes.named_protocol(split_url(settings.url or ""))
    return sorted(probes.PROTOCOLS, key=lambda protocol: protocol != named)


def is_expected(settings: UpstreamSettings, protocol: Protocol) -> bool:
    """Whether the operator has said that this service exists."""
    named = probes.named_protocol(split_url(settings.url or ""))
    return protocol == named or _own_address(settings, protocol) is not None


def for_operator(message: str, settings: UpstreamSettings, protocol: Protocol | None) -> str:
    """A message about an upstream with its address put in; never for a client's eyes."""
    url = (protocol and _own_address(settings, protocol)) or settings.addresses[0]
    name = f"pstream {settings.id}"
    return message.replace(name, f"{name} ({shown_url(url)})", 1)


@dataclass(frozen=True)
class _Prober:
    client: UpstreamClient
    mappings: Mappings
    deadline: Deadline
    known: Mapping[str, Finding]

    def find_all(self, places: Mapping[Protocol, Url]) -> dict[Protocol, Finding | Miss]:
        """A WMTS's own path is asked for nothing else, since that crashes MapCache's workers."""
        url = places.get("WMTS")
        is_own = url is not None and probes.is_wmts_path(url)
        spared = [p for p in places if is_own and p != "WMTS" and places[p] == url]
        outcomes = self._find_at_once({p: places[p] for p in places if p not in spared})
        if spared and isinstance(outcomes["WMTS"], Miss):
            outcomes |= self._find_at_once({p: places[p] for p in spared})
        return outcomes

    def _find_at_once(self, places: Mapping[Protocol, Url]) -> dict[Protocol, Finding | Miss]:
        tried = each_at_once(lambda protocol: self.find(protocol, places[protocol]), places)
        return dict(zip(places, tried, strict=True))

    def find(self, protocol: Protocol, url: Url) -> Finding | Miss:
        """Try each version, for as long as the server's refusal may be about the version."""
        misses: list[Miss] = []
        for candidate in probes.versions(url, protocol, self.client.settings):
            outcome = self._ask(str(candidate))
            if isinstance(outcome, Finding):
                return outcome
            misses.append(outcome)
            if outcome.may_pass or outcome.status in (401, 403, 404, 407, 508):
                break
        return misses[-1] if misses[-1].may_pass else misses[0]

    def _ask(self, url: str) -> Finding | Miss:
        known = self.known.get(url)
        validators = (
            (("If-None-Match", known.etag), ("If-Modified-Since", known.last_modified))
            if known
            else ()
        )
        call = Call(url, headers=tuple((name, value) for name, value in validators if value))
        try:
            reply = self.client.send(
                call, self.deadline, max_bytes=self.client.limits.max_document, any_status=True
            )
        except UpstreamError as error:
            return Miss(error, None)
        except FacadeError as error:
            return Miss(UpstreamError(f"Upstream {self.client.settings.id}: {error}"), 404)
        if known and reply.status == 304:
            return known
        try:
            service = self._read(reply, known)
        except UpstreamError as error:
            return Miss(error, reply.status)
        return Finding(service, url, reply.headers.get("etag"), reply.headers.get("last-modified"))

    def _read(self, reply: Reply, known: Finding | None) -> Service:
        if reply.status >= 300 or service_exception(reply.body):
            raise failure(reply, "Capabilities")
        if looks_like_html(reply.body):
            raise UpstreamError(
                f"Upstream {reply.upstream} answered with an HTML page in place of Capabilities; "
                "give the address of the WMS, WMTS or WFS itself, not of a viewer or login page."
            )
        if known and (known.service.document, known.service.url) == (reply.body, reply.url):
            return known.service
        what = f"The answer of upstream {reply.upstream}"
        try:
            return read_document(reply.body, reply.url, self.client.settings, self.mappings, what)
        except UpstreamError as error:
            raise UpstreamError(reply.scrub(error.message)) from None
        except Exception as error:
            # A document that defeats its reader must not cost the upstream's other services.
            log.exception("%s could not be read.", what)
            raise UpstreamError(f"{what} could not be read ({type(error).__name__}).") from None


def _own_address(settings: UpstreamSettings, protocol: Protocol) -> str | None:
    return {"WMS": settings.wms, "WMTS": settings.wmts, "WFS": settings.wfs}[protocol]


def _places(settings: UpstreamSettings) -> dict[Protocol, Url]:
    policy = HostPolicy(settings)
    shared = split_url(settings.url) if settings.url else None
    places = {}
    for protocol in service_order(settings):
        if own := _own_address(settings, protocol):
            places[protocol] = policy.without_secrets(split_url(own))
        elif shared:
            places[protocol] = policy.without_secrets(shared)
            shared = None if probes.is_file(shared) else shared  # A file is fetched once.
    return places


def _findings(outcomes: Mapping[Protocol, Finding | Miss]) -> dict[Protocol, Finding]:
    """A document counts as what it is; of two of a kind, the one that was asked for as such."""
    findings: dict[Protocol, Finding] = {}
    for asked, outcome in outcomes.items():
        if isinstance(outcome, Finding):
            protocol = outcome.service.protocol
            if protocol == asked or protocol not in findings:
                findings[protocol] = outcome
    return findings


def _other_wmts_places(
    url: Url, findings: Mapping[Protocol, Finding], settings: UpstreamSettings, mappings: Mappings
) -> Sequence[Url]:
    if settings.wmts or not findings:
        return probes.restful(url)
    product = findings["WMS"].service.product if "WMS" in findings else None
    profile = mappings.servers.get(product or "")
    return list(probes.siblings(url, profile)) if profile else []


def _other_service(found: Finding, asked: Protocol, client: UpstreamClient) -> Miss:
    message = f"Upstream {client.settings.id} answered as a {found.service.protocol}, not {asked}."
    return Miss(UpstreamError(message), 200)
