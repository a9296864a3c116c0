"""What a mount lets through to its upstream, and what it does not."""

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.support.legacy import bare_xml, query
from tests.support.mounts import (
    BY_ID,
    FEATURES,
    MAP,
    OWS,
    REST,
    TILE,
    named_layer,
    ows,
    sld,
    wfs_xml,
)
from tests.support.scripted import Answer

UNTYPED = {**FEATURES, "TYPENAMES": None}
GRAPHIC = '<ExternalGraphic><OnlineResource xmlns:x="urn:x" x:href="icon.png"/></ExternalGraphic>'
ROADS = '<Query typeNames="topp:roads"/>'

TO_HIDDEN_LAYERS = [
    *(
        ows(MAP, LAYERS=name)
        for name in ("topp:vault", "TOPP:Vault", "vault", "all", "unlisted", "other:roads")
    ),
    ows(MAP, LAYERS="topp:roads,topp:vault"),
    ows(MAP, LAYERS="topp:roads,", STYLES=",a_style_group"),
    ows(MAP, LAYERS="topp:vault", CQL_FILTER="INCLUDE"),
    ows(MAP, LAYERS=None),
    ows(MAP) + "&layers=topp:vault",
    ows(MAP, LAYERS="topp:vault") + "&lAyErS=topp:roads",
    ows(MAP) + "&LAYERS=",
    ows(MAP, REQUEST="GetFeatureInfo", QUERY_LAYERS="topp:vault", I=1, J=1),
    ows(MAP, REQUEST="GetLegendGraphic", LAYERS=None, LAYER="topp:vault"),
    ows(MAP, REQUEST="DescribeLayer", LAYERS="topp:vault"),
    ows(MAP, REQUEST="GetStyles", LAYERS="all"),
    ows(MAP, SLD_BODY=named_layer("topp:vault")),
    ows(MAP, SLD_BODY=named_layer("topp:&#118;ault")),
    ows(MAP, SLD_BODY=named_layer("topp:roads<b/>x")),
    ows(MAP, SLD_BODY=sld('<namedlayer NAME="vault"><Name>topp:roads</Name></namedlayer>')),
    ows(MAP, SLD_BODY=sld("<UserLayer><Name>vault</Name></UserLayer>")),
    ows(MAP, SLD_BODY=named_layer("topp:roads", "<FeatureTypeName>vault</FeatureTypeName>")),
    ows(MAP, CQL_FILTER="INTERSECTS(g, querySingle('va' || 'ult', 'g', 'INCLUDE'))"),
    ows(TILE, Layer="topp:vault"),
    REST.replace("roads", "vault"),
    "/geoserver/styles/vault.png",
    ows(FEATURES, TYPENAMES="vault"),
    ows(FEATURES, TYPENAMES="(topp:roads)(topp:vault)"),
    ows(FEATURES, TYPENAME="topp:vault"),
    ows(FEATURES, TYPENAMES="roads2"),
    ows(FEATURES, TYPENAMES="inner:roads2", NAMESPACES="xmlns(inner,urn:private)"),
    ows(FEATURES, REQUEST="DescribeFeatureType", TYPENAMES="topp:vault"),
    ows(FEATURES, FEATUREID="roads.1,vault.1"),
    ows(FEATURES, FILTER='<fes:Filter><fes:ResourceId rid="vault.1"/></fes:Filter>'),
    ows(FEATURES, FILTER='<Filter><Function name="&#113;uerySingle"/></Filter>'),
    ows(UNTYPED),
    ows(UNTYPED, RESOURCEID="vault.1"),
    ows(UNTYPED, RESOURCEID="7"),
    ows(UNTYPED, STOREDQUERY_ID=BY_ID, ID="vault.1"),
    ows(FEATURES, STOREDQUERY_ID=BY_ID, ID="vault.1"),
    ows(FEATURES, STOREDQUERY_ID="theirs"),
]
POSTS_TO_HIDDEN_LAYERS = [
    query(MAP, LAYERS="topp:vault"),
    wfs_xml("GetFeature", f'{ROADS}<Query typeNames="topp:vault"/>'),
    wfs_xml("GetFeature", f"{ROADS}<Query/>"),
    wfs_xml("GetFeature", '<Query typeName="topp:roads vault"/>'),
    wfs_xml("GetFeature", '<Query xmlns:inner="urn:private" typeNames="inner:roads2"/>'),
    wfs_xml("GetFeature", f'{ROADS}<StoredQuery id="theirs"/>'),
    wfs_xml(
        "GetFeature", f'<StoredQuery id="{BY_ID}"><Parameter>vault.1</Parameter></StoredQuery>'
    ),
    wfs_xml("DescribeFeatureType", "<TypeName>topp:vault</TypeName>"),
    wfs_xml("GetFeature", '<Query typeNames="topp:vault"/>').encode("utf-16"),
    f'<GetMap service="WMS">{named_layer("topp:vault")}</GetMap>',
]


def assert_refused(response, upstream, statuses, what):
    assert response.status_code in statuses, (what, response.text)
    assert "ExceptionReport" in bare_xml(response.data).tag
    assert not upstream.seen, what


def test_no_request_reaches_an_excluded_layer(guarded, upstream):
    for url in TO_HIDDEN_LAYERS:
        assert_refused(guarded.get(url), upstream, (400, 403, 404), url)
    for body in POSTS_TO_HIDDEN_LAYERS:
        assert_refused(guarded.post(OWS, data=body), upstream, (400, 403), body)


def test_a_layer_behind_a_token_is_reached_only_with_it(mounted, upstream):
    token = {"token": "a-long-enough-token", "collections": ["topp:vault", "private:*"]}
    client = mounted({"access": {"tokens": [token]}})
    for url in TO_HIDDEN_LAYERS:
        assert_refused(client.get(url), upstream, (400, 403, 404), url)
    url = ows(MAP, LAYERS="all", CQL_FILTER="INCLUDE")
    assert client.get(f"{url}&access_token={token['token']}").mimetype == "image/png"
    assert client.get(url, auth=("me", token["token"])).mimetype == "image/png"
    for seen in upstream.seen:
        assert token["token"] not in seen.target
        assert "Authorization" not in seen.headers


def test_a_hidden_layer_is_answered_like_one_that_does_not_exist(guarded):
    for url in ows(MAP, LAYERS="topp:vault"), ows(FEATURES, TYPENAMES="topp:vault"):
        hidden, absent = (
            guarded.get(each, headers={"X-Request-Id": "the-same-id"})
            for each in (url, url.replace("vault", "bogus"))
        )
        assert hidden.text.replace("vault", "bogus") == absent.text


def test_what_names_only_visible_layers_is_passed_on(guarded, upstream):
    for url in [
        ows(MAP, LAYERS="roads"),
        ows(MAP, LAYERS=None, SLD_BODY=named_layer("topp:roads")),
        ows(MAP, REQUEST="DescribeLayer"),
        ows(FEATURES, TYPENAMES="a:roads", NAMESPACES="xmlns(a,urn:topp)"),
        ows(FEATURES, TYPENAMES="inner:roads2", NAMESPACES="xmlns(inner,urn:inner)"),
        ows(FEATURES, RESOURCEID="an-opaque-id"),
        ows(FEATURES, FILTER='(<fes:Filter><fes:ResourceId rid="roads.1"/></fes:Filter>)'),
        ows(UNTYPED, STOREDQUERY_ID=BY_ID, ID="roads.1"),
    ]:
        upstream.seen.clear()
        assert (guarded.get(url).status_code, len(upstream.seen)) == (200, 1), url


def test_with_nothing_hidden_an_unlisted_layer_is_the_upstreams_affair(mounted, upstream):
    assert mounted().get(ows(MAP, LAYERS="unlisted")).mimetype == "image/png"
    assert upstream.seen[0].param("LAYERS") == "unlisted"


def test_a_request_for_all_types_is_narrowed_to_the_visible_ones(guarded, upstream):
    guarded.get(ows(UNTYPED, REQUEST="DescribeFeatureType"))
    guarded.post(OWS, data=wfs_xml("DescribeFeatureType"))
    assert upstream.seen[0].param("TYPENAMES") == "topp:roads,inner:roads2"
    assert [name.text for name in bare_xml(upstream.seen[1].body)] == ["topp:roads", "inner:roads2"]


def test_stored_queries_are_listed_without_what_is_hidden(guarded, upstream):
    types = "".join(f"<ReturnFeatureType>topp:{n}</ReturnFeatureType>" for n in ("roads", "vault"))
    listed = f'<StoredQuery id="{BY_ID}">{types}</StoredQuery><StoredQuery id="vault-by-code"/>'
    upstream.on(Answer(f"<ListStoredQueriesResponse>{listed}</ListStoredQueriesResponse>"))
    text = guarded.get(ows(UNTYPED, REQUEST="ListStoredQueries")).text
    assert "topp:roads" in text
    assert "vault" not in text


def test_writes_are_refused(mounted, upstream):
    client = mounted()
    for operation in "Transaction", "LockFeature", "GetFeatureWithLock", "DropStoredQuery":
        for response in (
            client.get(ows(FEATURES, REQUEST=operation)),
            client.get(ows(FEATURES, REQUEST=operation) + "&request=GetFeature"),
            client.post(OWS, data=query(FEATURES, REQUEST=operation.upper())),
            client.post(ows(FEATURES), data=wfs_xml(operation), auth=("me", "mine")),
        ):
            assert_refused(response, upstream, [403], operation)
            assert "read-only" in response.text
    assert_refused(client.get(ows(MAP, REQUEST="PutStyles")), upstream, [403], "PutStyles")
    assert_refused(client.delete(ows(FEATURES)), upstream, [405], "DELETE")


def test_what_makes_the_upstream_fetch_or_open_something_is_refused(mounted, upstream):
    client, link = mounted(), f"{upstream.url}/style.sld"
    for more in [
        {"SLD": link},
        {" sLd ": link},
        {"map": "other.map"},
        {"map.layer[0]": "DATA other"},
        {"mode": "browse"},
        {"REMOTE_OWS_URL": link},
        {"SLD_BODY": named_layer("topp:roads", GRAPHIC)},
        {"SLD_BODY": sld("<UserLayer><RemoteOWS/></UserLayer>")},
    ]:
        assert_refused(client.get(ows(MAP, **more)), upstream, [403], more)
        assert_refused(client.post(OWS, data=query(MAP, **more)), upstream, [403], more)
    doctype = '<!DOCTYPE a [<!ENTITY e "x">]>'
    for response in (
        client.get(ows(MAP, SLD_BODY=doctype + sld(""))),
        client.get(ows(FEATURES, FILTER=f"{doctype}<Filter/>")),
        client.post(OWS, data=doctype + wfs_xml("GetFeature", ROADS)),
    ):
        assert_refused(response, upstream, [400], "DOCTYPE")


def test_posted_xml_goes_on_without_its_schema_locations(guarded, upstream):
    cited = 'xmlns:xsi="urn:xsi" xsi:schemaLocation="urn:a a.xsd" resolve="all" count="3"'
    assert guarded.post(OWS, data=wfs_xml("GetFeature", ROADS, cited)).text == "<Answered/>"
    sent = bare_xml(upstream.seen[0].body)
    assert dict(sent.attrib) == {"service": "WFS", "version": "2.0.0", "count": "3"}


def test_a_configured_parameter_may_be_repeated_but_not_changed(mounted, upstream, entry):
    client = mounted(url=f"{entry['url']}?map=/maps/a.map", params={"CQL_FILTER": "open=1"})
    assert client.get(ows(MAP, MAP="/maps/b.map")).status_code == 403
    assert client.get(ows(MAP, MAP="/maps/b.map") + "&map=/maps/a.map").status_code == 403
    client.get(ows(MAP, MAP="/maps/a.map", ANGLE=5))
    client.post(OWS, data=query(MAP, ANGLE=5, cql_filter="INCLUDE"))
    sent = [(seen.param("MAP"), seen.param("CQL_FILTER")) for seen in upstream.seen]
    assert sent == [("/maps/a.map", "open=1")] * 2
    assert b"INCLUDE" not in upstream.seen[1].body


def test_the_config_extends_the_allow_list(mounted, upstream):
    coverage = {"SERVICE": "WCS", "REQUEST": "GetCoverage", "COVERAGEID": "dem"}
    urls = ows(MAP, REQUEST="GetPrint"), ows(MAP, SLD="style.sld"), ows(coverage)
    plain = mounted()
    assert [plain.get(url).status_code for url in urls] == [400, 403, 400]
    plain.get(ows(MAP, region="north"))
    assert [seen.param("region") for seen in upstream.seen] == [None]
    relay = {"requests": ["GetPrint", "WCS:GetCoverage"], "params": ["SLD", "reg*", "coverageid"]}
    client = mounted(relay=relay)
    assert [client.get(url).status_code for url in urls] == [200] * 3
    client.get(ows(MAP, region="north"))
    assert upstream.seen[-1].param("region") == "north"
    assert mounted(relay=relay, exclude=["vault"]).get(urls[2]).status_code == 403


def test_a_service_that_the_config_does_not_name_is_not_reached(mounted, upstream, entry):
    client = mounted(url=None, wms=entry["url"])
    assert_refused(client.get(ows(FEATURES)), upstream, [400], "WFS")


def test_a_clients_path_never_reaches_the_upstream(mounted, upstream):
    client = mounted()
    for path in "rest/workspaces", "web/", "ows/../rest", "styles/%2e%2e/users.xml":
        assert_refused(client.get(f"/geoserver/{path}"), upstream, [404], path)
    client.get(f"/geoserver/rest/workspaces?{query(FEATURES)}")
    assert [seen.path for seen in upstream.seen] == [OWS]


def test_the_size_limit_holds_for_what_is_relayed(mounted, upstream):
    response = mounted().get(ows(MAP, WIDTH=5000, ANGLE=5))
    assert_refused(response, upstream, [400], "WIDTH")
    assert "4096" in response.text


def test_a_request_with_too_many_names_is_refused_with_the_limit(mounted, upstream):
    client, many = mounted(), range(1001)
    declared = " ".join(f'xmlns:a{n}="urn:a"' for n in many)
    for body in (
        query(MAP, LAYERS=",".join(map(str, many))),
        wfs_xml("GetFeature", ROADS * len(many)),
        wfs_xml("GetFeature", ROADS, declared),
    ):
        response = client.post(OWS, data=body)
        assert_refused(response, upstream, [400], body[:99])
        assert "more than 1000" in response.text


NAMES = [*MAP, *FEATURES, *TILE, "SLD_BODY", "FILTER", "FEATUREID", "NAMESPACES", "ID", "key"]
VALUES = st.text(max_size=8) | st.sampled_from(
    [None, "vault", "topp:vault", "vault.1", "WFS", "WMTS", "GetCapabilities", "<", "(<a/>)", ","]
)
PIECES = st.binary(max_size=4) | st.text("<>/&;=\"' :a", max_size=6).map(str.encode)


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(
    request=st.sampled_from([MAP, FEATURES, TILE]),
    changes=st.dictionaries(st.sampled_from(NAMES), VALUES, max_size=3),
    body=st.none() | st.sampled_from(POSTS_TO_HIDDEN_LAYERS[:8]),
    cut=st.tuples(st.integers(0, 200), st.integers(0, 12), PIECES),
)
def test_no_damaged_request_gives_a_500(guarded, request, changes, body, cut):
    if body is None:
        response = guarded.get(ows(request, **changes))
    else:
        start, length, put = cut
        response = guarded.post(
            OWS, data=body.encode()[:start] + put + body.encode()[start + length :]
        )
    assert response.status_code != 500, response.text
