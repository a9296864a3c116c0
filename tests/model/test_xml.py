import codecs
import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from facade.model import xml
from facade.model.errors import BadRequest, UpstreamError
from facade.model.xml import parse_xml
from tests.support.needs import corpus_files, shared

PLACE = "Zürich – Süd"
WHOLE = b'<?xml version="1.0"?><a x="1"><b>one &amp; two</b><a>in</a><![CDATA[</a>]]><c/></a>'


def declared(encoding, text=PLACE):
    return f'<?xml version="1.0" encoding="{encoding}"?><a>{text}</a>'


@pytest.mark.parametrize(
    "body",
    [
        declared("UTF-8").encode("utf-8-sig"),
        codecs.BOM_UTF8 * 2 + declared("UTF-8").encode(),
        "ï»¿".encode() + declared("UTF-8").encode(),
        codecs.BOM_UTF8 + declared("ISO-8859-1").encode("cp1252"),
        codecs.BOM_UTF16_LE + declared("UTF-8").encode(),
        declared("UTF-16").encode("utf-16"),
        declared("UTF-8").encode("utf-16"),
        declared("UTF-16").encode("utf-16-be"),
        declared("UTF-16").encode("utf-16-le"),
        declared("UTF-32").encode("utf-32"),
        declared("UTF-16").encode(),
        declared("ISO-8859-1").encode(),
        declared("UTF-8").encode("cp1252"),
        declared("no-such").encode("cp1252"),
        declared("punycode").encode("cp1252"),
        declared("UTF-8").encode().replace("Sü".encode(), "Sü".encode("cp1252")),
        b"\r\n\r\n  " + declared("UTF-8").encode(),
        b"Content-type: text/xml\n\n" + declared("UTF-8").encode(),
        b"<br />\n<b>Warning</b>: no time zone<br />\n" + declared("UTF-8").encode(),
        declared("UTF-8").encode() + b"\n\0\0<b>Notice</b>",
        declared("UTF-8", "Zü\x0brich &ndash; S&uuml;&#1;d").encode(),
        declared("UTF-8", "Zürich <!-- a -- b -->– Süd").encode(),
    ],
)
def test_ordinary_variants_read_as_the_clean_document(body):
    assert xml.text(parse_xml(body)) == PLACE


@pytest.mark.parametrize(
    ("encoding", "word"), [("windows-1250", "Plzeň"), ("GB2312", "北京"), ("KOI8-R", "Омск")]
)
def test_a_declared_legacy_encoding_is_used(encoding, word):
    assert xml.text(parse_xml(declared(encoding, word).encode(encoding))) == word


def test_stray_markup_characters_are_kept_as_text_and_reported():
    repairs = []
    body = b'<a href="x?b=1&c=2&copy=3&amp;d">R&D < 5 <![CDATA[&amp; &]]></a>'
    root = parse_xml(body, repairs=repairs)
    assert (root.get("href"), root.text) == ("x?b=1&c=2&copy=3&d", "R&D < 5 &amp; &")
    assert len(repairs) == 1


def test_a_clean_document_needs_no_repairs():
    repairs = []
    parse_xml(b"\n" + WHOLE, repairs=repairs)
    assert repairs == []


def test_undeclared_prefixes_and_malformed_namespaces_are_mended():
    root = parse_xml(b'<o:a xmlns:m="my layer" xmlns:e=""><m:b xlink:href="x"/><e:c/></o:a>')
    assert xml.child(root, "b").get("{http://www.w3.org/1999/xlink}href") == "x"
    assert [xml.local_name(found) for found in xml.children(root)] == ["b", "c"]


def test_a_dtd_with_an_internal_subset_is_skipped():
    dtd = b'<!DOCTYPE a SYSTEM "a>.dtd" [ <!-- it\'s ]> --> <!ATTLIST a x CDATA "]>"> ]>'
    assert parse_xml(dtd + b"<!-- c --><a>t</a>").text == "t"


def test_no_entity_is_expanded_or_fetched(upstream, tmp_path):
    (tmp_path / "private").write_text("private")
    root = parse_xml(
        f"""<!DOCTYPE a SYSTEM "{upstream.url}/dtd" [<!ENTITY inner "expanded">
        <!ENTITY file SYSTEM "{(tmp_path / "private").as_uri()}">
        <!ENTITY % remote SYSTEM "{upstream.url}/more"> %remote;]>
        <a x="&inner;">&inner;&file;</a>""".encode()
    )
    assert (root.get("x"), root.text, upstream.seen) == ("&inner;", "&inner;&file;", [])


def test_no_truncation_passes_for_a_smaller_document():
    for length in range(len(WHOLE)):
        with pytest.raises(UpstreamError):
            parse_xml(WHOLE[:length])


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b" \n", "is empty"),
        (b'{"a": "<b/>"}', "is not XML"),
        (b"\x89PNG\r\n\x1a\n\0\0", "is not XML"),
        (b"<!DOCTYPE html>\n<p>Hello", "is an HTML page"),
        (b'<?xml version="1.0"?><!-- x --><html xmlns="y"><body/></html>', "is an HTML page"),
        (b"<HTML><HEAD>", "is an HTML page"),
        (b"<a><b>text", "is cut short"),
        (b"<?xml?>\n<a>\n<b></c></a>", "is not well-formed XML at line 3"),
        (b"<a>" * 101 + b"</a>" * 101, "is nested more than 100"),
        (b"<a>" * 100_000 + b"</a>" * 100_000, "is nested more than 100"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_is_named(body, cause):
    with pytest.raises(UpstreamError, match=f"^The answer {cause}"):
        parse_xml(body, "The answer")


@pytest.mark.parametrize("body", [b"<!DOCTYPE a><a/>", b"<a>R&D</a>", b"<x:a/>"])
def test_strict_reading_mends_no_markup(body):
    with pytest.raises(BadRequest):
        parse_xml(body, error=BadRequest, strict=True)


def test_a_text_of_over_ten_megabytes_is_read():
    assert len(parse_xml(b"<a>" + b"1 " * 5_500_000 + b"</a>").text) == 11_000_000


def test_helpers_find_by_local_name():
    root = parse_xml(
        b'<a xmlns="x" xmlns:o="y" o:Href=" h "><o:b><c> 1,5 </c><c/></o:b><b><c>2</c></b></a>'
    )
    assert xml.texts(root, "b/c") == xml.texts(root, "b", "c") == ["1,5", "2"]
    assert (xml.number(root, "b/c"), xml.attribute(root, "href")) == (1.5, "h")
    assert (xml.text(xml.child(root, "z"), "c"), xml.number(root, "z")) == ("", None)


@pytest.mark.parametrize("text", ["", "NaN", "Infinity", "1e999", "1_0", "١", "1.2.3", None])
def test_only_finite_numbers_are_numbers(text):
    assert xml.parse_number(text) is None


@pytest.mark.parametrize("name", corpus_files("wms", "wmts", "wfs", "responses"))
def test_real_documents_parse(name):
    body = shared(f"corpus/{name}").read_bytes()
    assert xml.local_name(parse_xml(body)) == xml.root_name(body)


_PIECES = [*WHOLE.replace(b"<", b"|<").split(b"|"), b"<!DOCTYPE a [", b"&#x110000;", b"<p:q r:s='"]


@given(st.lists(st.sampled_from(_PIECES) | st.binary(max_size=6), max_size=12).map(b"".join))
def test_any_bytes_give_an_element_or_a_clear_error(body):
    with contextlib.suppress(UpstreamError):
        assert xml.local_name(parse_xml(body))


def test_an_element_that_is_named_like_a_media_type_is_dropped():
    root = parse_xml(b"<a><GML2/><application/json/><text/xml; subtype=gml/3.1.1/><CSV/></a>")
    assert [element.tag for element in root] == ["GML2", "CSV"]
