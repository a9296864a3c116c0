import time
from email.utils import formatdate

import pytest

from facade.model.errors import UpstreamError
from facade.upstream.call import Reply
from facade.upstream.failures import is_empty_tile, require_success, retry_after, service_exception
from tests.support.faults import PAGE, PICTURE, exception_report
from tests.support.needs import corpus_files, shared


def reply(body, status=200, **headers):
    body = body.encode() if isinstance(body, str) else body
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return Reply(status, headers, body, "http://gis.test/wms", "gis")


@pytest.mark.parametrize("name", corpus_files("responses"))
def test_real_exceptions_are_told_from_real_answers(name):
    report = service_exception(shared(f"corpus/{name}").read_bytes())
    assert bool(report and report[1]) == ("exception-" in name)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            exception_report("No  such\nlayer", "LayerNotDefined"),
            ("LayerNotDefined", "No such layer"),
        ),
        ('<WMTException version="1.0.0">Bad box</WMTException>', ("", "Bad box")),
        ('{"error": {"code": 498, "message": "Invalid Token"}}', ("498", "Invalid Token")),
        ("<ExceptionReport><Exception>Cut <b>off", ("", "Cut off")),
    ],
)
def test_each_dialect_gives_its_code_and_text(body, expected):
    assert service_exception(body.encode()) == expected


@pytest.mark.parametrize(
    ("failed", "words"),
    [
        (reply(exception_report(), content_type="image/png"), "the error .*database is gone"),
        (reply(PAGE, content_type="image/png"), "an HTML page"),
        (reply(PAGE, 401), "HTTP 401.*`auth`"),
        (reply("unknown grid", 400, content_type="text/plain"), "HTTP 400 .*unknown grid"),
    ],
)
def test_a_failure_names_the_upstream_and_the_cause(failed, words):
    with pytest.raises(UpstreamError, match=f"^Upstream gis .* GetMap with {words}"):
        require_success(failed, "GetMap")


def test_answers_pass():
    assert require_success(reply(PICTURE, content_type="text/html"), "GetMap").body == PICTURE
    assert require_success(reply(PAGE), "GetFeatureInfo", allow_html=True).status == 200


def test_addresses_and_logins_in_an_exception_are_not_repeated():
    words = "No http://inner/wms?x=1 at 10.1.2.3:5432 with user=gis password=hunter2"
    with pytest.raises(UpstreamError) as raised:
        require_success(reply(exception_report(words)), "GetMap")
    assert "No [address] at [address] with user=[hidden] password=[hidden]" in raised.value.message


@pytest.mark.parametrize(
    ("answer", "is_empty"),
    [
        (reply("", 204), True),
        (reply(""), True),
        (reply(PAGE, 404), True),
        (reply(exception_report("Too far", "TileOutOfRange"), 400), True),
        (reply(exception_report("Row 9 is out of range", "InvalidParameterValue"), 400), True),
        (reply(exception_report("Unknown layer", "InvalidParameterValue"), 404), False),
        (reply(exception_report("Index out of bounds")), False),
        (reply("", 500), False),
        (reply("", 403), False),
        (reply(PAGE), False),
        (reply(PICTURE), False),
    ],
)
def test_no_data_is_told_from_failure(answer, is_empty):
    assert is_empty_tile(answer) is is_empty


def test_retry_after_is_seconds_or_a_date():
    date = formatdate(time.time() + 100, usegmt=True)
    assert retry_after(reply("", retry_after=date)) == pytest.approx(100, abs=10)
    assert retry_after(reply("", retry_after=" 7")) == 7
    assert retry_after(reply("", retry_after="soon")) is None
