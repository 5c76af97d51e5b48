import http.client
import json
import os
from urllib.parse import urlsplit

import pytest
from support import STATIONS, run
from support.browser import serving

from blocksim.panel import access


@pytest.fixture(scope="module")
def address():
    with serving(STATIONS / "boda-94.boda") as served:
        yield urlsplit(served)


def ask(address, method, path, headers=None, text="x", user=None):
    connection = http.client.HTTPConnection(address.netloc)
    try:
        if user:
            os.seteuid(user)
        connection.connect()
    finally:
        if user:
            os.seteuid(0)
    connection.request(method, path, json.dumps(text), {"Content-Type": "application/json", **(headers or {})})
    response = connection.getresponse()
    body = response.read()
    connection.close()
    return response.status, body


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "state", {}, 200),
        ("GET", "state", {"Host": "elsewhere.example"}, 403),
        ("POST", "reset", {"Origin": "http://elsewhere.example"}, 403),
        ("POST", "reset", {"Origin": "null"}, 403),
        ("GET", "sequence.ops", {"Sec-Fetch-Site": "cross-site"}, 403),
        ("POST", "reset", {"Content-Type": "text/plain"}, 415),
        *(("POST", order, {}, 400) for order in ("how", "speed", "post", "x")),
        *(("POST", order, {}, 200) for order in ("hand", "work", "key", "click", "way", "send", "load", "timetable")),
        ("GET", "static/panel.js", {}, 404),
        ("GET", "../boda-94.boda", {}, 404),
    ],
)
def test_it_answers_only_its_own_page_and_serves_no_file(address, method, path, headers, status):
    assert address.hostname == "127.0.0.1"
    assert ask(address, method, address.path + path, headers)[0] == status


@pytest.mark.skipif(not access.tells_users_apart(), reason="only Linux tells whose a connection is")
def test_the_first_releases_routes_and_keys_serve_the_same_user_without_the_key(address):
    ask(address, "POST", "/reset")
    status, body = ask(address, "POST", "/work", text="S.k1")
    assert (status, json.loads(body)["view"]["l:S.k1"]) == (200, "reversed")
    keys = {"version", "error", "message", "alarm", "view", "log", "taken", "pending", "offers"}
    assert keys <= json.loads(ask(address, "GET", "/state")[1]).keys()
    assert ask(address, "GET", "/sequence.ops") == (200, b"reverse S.k1\n")


def test_another_user_needs_the_key(address, monkeypatch):
    """Only root can connect as another user. Any other has the panel take itself for someone else's."""
    stranger = 65534 if getattr(os, "geteuid", lambda: 1)() == 0 else None
    if not stranger:
        monkeypatch.setattr(os, "getuid", lambda: -1, raising=False)
    for method, path in (("GET", "/"), ("GET", "/state"), ("POST", "/reset"), ("POST", f"{address.path[:-2]}/reset")):
        status, body = ask(address, method, path, user=stranger)
        assert status == 403
        assert address.path.strip("/").encode() not in body
    assert ask(address, "POST", f"{address.path}reset", user=stranger)[0] == 200


def test_a_port_that_is_taken_is_a_plain_error(address):
    result = run("panel", STATIONS / "boda-94.boda", "--port", address.port)
    assert (result.exit_code, "cannot listen on port" in result.output) == (2, True)
