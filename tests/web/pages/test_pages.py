"""What every page promises, read from its HTML."""

from urllib.parse import urljoin, urlsplit

import lxml.html
import pytest

from facade.web.apis import PARTS
from facade.web.pages.views import OPERATION_PAGES
from facade.web.pages.views.migration import migration
from tests.support.documents import layer, script_wms
from tests.support.needs import corpus_files, shared
from tests.support.scripted import Answer

BROWSER = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}
PAGES = [
    "/",
    "/conformance",
    "/collections",
    "/collections?limit=2&offset=2",
    "/collections/countries",
    "/collections/daylight",
    "/collections/countries/styles",
    "/collections/countries/styles/outline",
    "/collections/countries/styles/outline/map/tiles",
    "/collections/countries/map/tiles/WebMercatorQuad",
    "/collections/countries/tiles",
    "/collections/countries/tiles/WorldCRS84Quad",
    "/collections/temperature/coverage/tiles/WebMercatorQuad",
    "/map/tiles/WorldCRS84Quad?collections=world,countries",
    "/tiles/WebMercatorQuad",
    "/tileMatrixSets",
    "/tileMatrixSets/WebMercatorQuad",
    "/projectionsAndDatums",
    "/collections/countries/position?coords=POINT(8%2047)",
    "/collections/countries/position?coords=POINT(-30%2030)",
    "/collections/cities/items?limit=2&offset=2",
    "/collections/cities/items?name=Nowhere",
    "/collections/cities/items/cities.1",
    "/collections/cities/queryables",
    "/items?limit=2",
    "/dggs",
    "/dggs/ISEA3H",
    "/dggs/ISEA3H/definition",
    "/collections/world/dggs/ISEA9R/zones?zone-level=0",
    "/collections/temperature/dggs/GNOSISGlobalGrid/zones/2-1-8",
]
OTHERS = ["/api", "/map", "/collections/world/map", "/layers", "/translate", "/collections/nope"]


@pytest.fixture(scope="module")
def client(demo):
    return demo.test_client()


def parsed(client, path, **options):
    response = client.get(path, headers=BROWSER, **options)
    assert response.content_type == "text/html; charset=utf-8"
    return lxml.html.fromstring(response.text)


def leaves(value, name=None):
    if isinstance(value, dict):
        for key, member in value.items():
            yield from leaves(member, key)
    elif isinstance(value, list):
        for member in value:
            yield from leaves(member, name)
    elif name != "timeStamp":
        yield name, value


@pytest.mark.conformance(
    "http://www.opengis.net/spec/ogcapi-common-1/1.0/conf/html",
    "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/html",
)
@pytest.mark.parametrize("path", PAGES)
def test_a_page_holds_every_value_and_link_of_its_json(client, path):
    page = parsed(client, path)
    [json_url] = page.xpath("//header//a[.='JSON']/@href")
    document = client.get(json_url, headers=BROWSER).json
    assert "detail" not in document
    text, links = page.body.text_content(), set(page.xpath("//a/@href"))
    for name, value in leaves(document):
        if name == "href" and "{" not in value:
            assert value in links
        elif isinstance(value, str | int) and not isinstance(value, bool):
            assert str(value) in text, name


@pytest.mark.parametrize("path", PAGES + OTHERS)
def test_a_page_is_labelled_and_has_nothing_inline(client, path):
    page = parsed(client, path)
    assert page.get("lang")
    assert len(page.xpath("//h1")) == len(page.xpath("//main")) == 1
    ids = page.xpath("//@id")
    assert len(ids) == len(set(ids))
    assert not page.xpath("//img[not(@alt)]")
    for field in page.xpath("//input[not(@type='hidden')] | //select"):
        labels = "@aria-label | ancestor::label | //label[@for=$id]"
        assert field.xpath(labels, id=field.get("id", ""))
    assert not page.xpath("//style | //@style | //@*[starts-with(name(), 'on')]")
    assert not page.xpath("//script[not(@src)][not(@type='application/json')]")


@pytest.mark.parametrize("path", ["/", "/api", "/nope"])
def test_the_policy_allows_only_our_own_files(client, path):
    headers = client.get(path, headers=BROWSER).headers
    policy = dict(
        rule.strip().split(" ", 1) for rule in headers["Content-Security-Policy"].split(";")
    )
    assert policy["default-src"] == policy["script-src"] == policy["style-src"] == "'self'"
    assert headers["Referrer-Policy"] == "same-origin"


@pytest.mark.parametrize(("more", "is_said"), [("", True), ("&compact-zones=false", False)])
def test_a_compacted_zone_list_says_so(client, more, is_said):
    page = parsed(client, f"/collections/world/dggs/ISEA9R/zones?zone-level=1{more}")
    assert ("is compacted" in page.text_content()) == is_said


def test_every_page_belongs_to_an_operation():
    assert set(OPERATION_PAGES) <= {
        operation.name for part in PARTS for operation in part.operations
    }


@pytest.mark.parametrize("path", ["/", "/collections/countries/styles/outline", "/api", "/nope"])
def test_behind_a_proxy_nothing_leaves_the_public_url(make_demo, path):
    public = "https://maps.example.org/geo/ogc"
    client = make_demo(public_url=public).test_client()
    page = parsed(client, path)
    for address in page.xpath("//@href | //@src | //@action"):
        assert urljoin(public + path, address).startswith(public)
    for address in page.xpath("//script/@src | //link[@rel!='alternate']/@href"):
        assert client.get(address.removeprefix("/geo/ogc")).status_code == 200


def test_every_breadcrumb_leads_to_a_page(client):
    crumbs = {
        url for path in PAGES for url in parsed(client, path).xpath("//*[@class='crumbs']//@href")
    }
    assert len(crumbs) > 10
    assert {url for url in crumbs if client.get(url, headers=BROWSER).status_code != 200} == set()


def test_files_are_kept_for_good_only_under_their_own_version(client):
    [address] = parsed(client, "/").xpath("//script[contains(@src, 'leaflet')]/@src")
    assert "immutable" in client.get(address).headers["Cache-Control"]
    assert client.get("/assets/old/leaflet/leaflet.js").headers["Cache-Control"] == "no-cache"
    assert client.get("/assets/old/../routes.py").status_code == 404


def test_features_in_another_crs_are_drawn_in_the_same_place(client):
    def drawn(query):
        page = parsed(client, f"/collections/countries/items?name=Switzerland{query}")
        return [float(n) for n in page.xpath("//path/@d")[0].strip("MZ").split()]

    for code in (4326, 3857):
        assert drawn(f"&crs=[EPSG:{code}]") == pytest.approx(drawn(""), abs=0.1)


def test_a_feature_across_the_antimeridian_fills_its_map(client):
    page = parsed(client, "/collections/countries/items?name=Fiji")
    xs = page.xpath("//path/@d")[0].replace("M", " ").replace("Z", " ").split()[::2]
    # Torn apart, its islands would be specks at both edges of a map of the world.
    assert 100 < min(map(float, xs)) < 400 < 600 < max(map(float, xs)) < 900


def test_only_web_addresses_of_an_upstream_become_links(upstream, make_app):
    resource = '<OnlineResource xlink:href="javascript:alert(1)"/>'
    inside = (
        f"<Attribution><Title>Us</Title>{resource}</Attribution>"
        f'<MetadataURL type="TC211"><Format>text/html</Format>{resource}</MetadataURL>'
    )
    page = parsed(
        make_app(script_wms(upstream, layer("a", inside))).test_client(), "/collections/a"
    )
    assert {urlsplit(url).scheme for url in page.xpath("//@href")} == {"http", ""}


def test_an_ended_protocol_is_not_offered(make_demo):
    client = make_demo(legacy={"disable": ["wms"]}).test_client()
    for path in ("/", "/collections/countries"):
        text = parsed(client, path).body.text_content()
        assert "localhost/wmts" in text
        assert "localhost/wms" not in text


class TestErrors:
    def test_the_page_has_the_status_and_the_advice(self, client):
        response = client.get("/collections/contries?f=html")
        assert response.status_code == 404
        assert "did you mean countries?" in response.text

    def test_a_bad_host_gets_a_page_too(self, client):
        response = client.get("/", headers=BROWSER | {"Host": "a b"})
        assert (response.status_code, response.mimetype) == (400, "text/html")

    def test_a_client_without_a_token_is_asked_for_one_and_told_nothing(self, make_demo):
        client = make_demo(access={"tokens": [{"token": "right"}]}).test_client()
        response = client.get("/collections/world/styles?access_token=wrong", headers=BROWSER)
        assert response.status_code == 401
        assert 'name="access_token"' in response.text
        assert not any(text in response.text for text in ("wrong", "Demo maps", "World"))

    @pytest.mark.parametrize("days", ["7", "none"])
    def test_the_admin_token_is_never_written_into_a_page(self, make_demo, days):
        app = make_demo(admin_token="s3cret", access={"tokens": [{"token": "other"}]})
        response = app.test_client().get(f"/migration?f=html&days={days}&access_token=s3cret")
        assert response.status_code == (200 if days == "7" else 400)
        assert "s3cret" not in response.text


class TestTranslator:
    OLD = "http://old.example/ows?SERVICE=WMS&VERSION=1.1.1&REQUEST=GetMap&LAYERS=cities&STYLES=&"
    OLD += "SRS=EPSG:4326&BBOX=0,40,20,50&WIDTH=200&HEIGHT=100&FORMAT=image/png"

    def test_its_answer_works_with_the_clients_token(self, make_demo):
        client = make_demo(access={"tokens": [{"token": "t"}]}).test_client()
        answer = client.get("/translate", query_string={"url": self.OLD, "access_token": "t"}).json
        assert answer["differences"] == []
        assert client.get(answer["url"]).mimetype == "image/png"

    def test_the_form_works_without_a_script_and_repeats_no_key(self, client):
        [action] = parsed(client, "/").xpath("//form[@method='post']/@action")
        text = client.post(action, data={"url": f"{self.OLD}&key=hush"}).text
        assert "http://localhost/collections/cities/map.png?bbox=" in text
        assert "has no equivalent" in text
        assert "hush" not in text

    @pytest.mark.parametrize("url", ["", "hello", "http://[", "http://old.example/?REQUEST=GetMap"])
    def test_what_cannot_be_read_is_a_400(self, client, url):
        assert client.get("/translate", query_string={"url": url}).status_code == 400


def test_the_chart_follows_the_share_and_breaks_on_a_day_without_requests():
    days = [(4, 1.0), (2, 0.5), (0, None), (8, 0.25)]
    report = {"days": [{"requests": count, "legacyShare": share} for count, share in days]}
    chart = migration(None, None, report)
    assert chart["lines"] == ["12.5,0.0 37.5,50.0", "87.5,75.0"]
    assert [point["volume"] for point in chart["points"]] == [50, 25, 0, 100]


@pytest.mark.long
@pytest.mark.parametrize("name", corpus_files("wms", "wmts"))
def test_real_servers_have_pages(upstream, make_app, name):
    upstream.on(Answer(shared(f"corpus/{name}").read_bytes()))
    client = make_app({name.partition("/")[0]: upstream.url}).test_client()
    ids = [entry["id"] for entry in client.get("/collections").json["collections"]]
    sets = [entry["id"] for entry in client.get("/tileMatrixSets").json["tileMatrixSets"]]
    paths = ["/", "/collections", "/layers", *(f"/tileMatrixSets/{id}" for id in sets[:4])]
    for path in (*paths, *(f"/collections/{id}" for id in ids[:: 1 + len(ids) // 3])):
        page = parsed(client, path)
        assert not page.find_class("problem"), path
        # A map's page works its view out and fetches nothing, so no server of the corpus is asked.
        for still in page.xpath("//img[contains(@class, 'still')]/@src"):
            assert client.get(still.replace("/map.png", "/map.html")).status_code == 200, still
