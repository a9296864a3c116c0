import json
import logging

from facade.telemetry.logs import JsonFormatter, TextFormatter, request_id


def record(text):
    return logging.LogRecord("facade.x", logging.WARNING, "", 0, "Layer %s", (text,), None)


def test_foreign_text_cannot_start_a_line_or_steer_a_terminal():
    line = TextFormatter().format(record("a\r\nERROR forged \x1b[2J"))
    assert line.endswith(r"WARNING Layer a\r\nERROR forged \x1b[2J")


def test_a_json_line_has_the_request_id():
    outer = request_id.set("trace-1")
    entry = json.loads(JsonFormatter().format(record("Zürich \udcff")))
    request_id.reset(outer)
    assert (entry["level"], entry["request_id"]) == ("warning", "trace-1")
    assert entry["message"].startswith("Layer Zürich")
