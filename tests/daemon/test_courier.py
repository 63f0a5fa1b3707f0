"""Alerts on their way to a webhook that refuses, fails, redirects or takes its time."""

import sqlite3
import threading
import time
from contextlib import closing

import apprise
import pytest

from misclose.daemon import courier, receivers
from misclose.daemon.alerts import Message
from misclose.daemon.courier import Courier, check_addresses, deliver
from misclose.daemon.schema import upgrade
from misclose.engine.basics.problems import InputError
from support.command import eventually

ALERT = Message(0.0, "FAIL", "Mark Ä sank.")


@pytest.fixture
def database(tmp_path, monkeypatch):
    monkeypatch.setattr(courier, "FIRST_PAUSE", 0.01)
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as database:
        upgrade(database, tmp_path)
        yield database


def send_all(database, address, *titles):
    with database:
        database.executemany(
            "INSERT INTO messages VALUES (NULL, ?, ?, 'text')", [(time.time(), one) for one in titles]
        )
    with closing(Courier(database, [address])) as sender:
        eventually(lambda: sender.tend() or not sender.is_busy)


@pytest.mark.parametrize(
    "path", ["/", "/a%2fb/?key=%7e+%3D&key=&flag", "/in?method=survey.alert&user=me&format=xml"]
)
def test_a_web_address_is_used_as_given(hook, path):
    deliver(ALERT, [hook.url + path])
    assert [(one.method, one.path) for one in hook.requests] == [("POST", path)]


def test_the_request_is_the_one_that_apprise_makes(hook):
    address = hook.url.replace("//", "//crew:p%40ss@") + "/in?method=PUT"
    apprise.Apprise(address.replace("http", "json")).notify(ALERT.body, ALERT.title, "warning", "text")
    deliver(ALERT, [address])
    theirs, ours = (
        (one.method, one.fields, one.headers["Authorization"], one.headers["Content-Type"])
        for one in hook.requests
    )
    assert ours == theirs


@pytest.mark.parametrize("scheme", ["http", "json"])
def test_apprise_s_options_for_headers_and_fields_are_honoured(hook, scheme):
    deliver(ALERT, [hook.url.replace("http", scheme) + "/in?+X-Key=abc&-token=7&:site=dam"])
    (request,) = hook.requests
    assert (request.headers["X-Key"], request.path, request.fields["site"]) == ("abc", "/in?token=7", "dam")


@pytest.mark.parametrize("address", ["http://", "http://127.0.0.1:port/", "https://[secret", "nonsense"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(InputError, match="does not understand"):
        check_addresses([address])


@pytest.mark.parametrize(("status", "options"), [(400, ""), (500, ""), (400, "?-a=1")])
def test_a_refused_alert_is_logged_and_holds_up_no_other(database, hook, caplog, status, options):
    hook.answer = lambda request: status if "second" in request.text else 200
    send_all(database, address := f"{hook.url}/secret{options}", "first", "second", "third", "fourth")
    assert hook.told == ["first: text", "third: text", "fourth: text"]
    assert '"second" was not sent to address 1' in caplog.text and "secret" not in caplog.text
    hook.requests.clear()
    send_all(database, address)
    assert not hook.requests


@pytest.mark.parametrize(("status", "failures"), [(503, 5), (429, 5), (500, 2), (404, 3)])
def test_alerts_outlast_an_outage_in_their_order(database, hook, status, failures):
    hook.answer = lambda request: status if len(hook.requests) <= failures else 200
    send_all(database, hook.url, "first", "second", "third")
    assert hook.told == ["first: text", "second: text", "third: text"]


def test_an_alert_that_was_overtaken_says_so(database, hook):
    hook.answer = lambda request: 404 if len(hook.requests) == 1 else 200
    send_all(database, hook.url, "first", "second")
    assert hook.told[0] == "second: text" and "A newer one has reached you before it" in hook.told[1]


def test_an_alert_waits_in_the_store_while_nothing_listens(database, hook, caplog):
    hook.answer = lambda request: 503
    database.execute("INSERT INTO messages VALUES (1, ?, 'first', 'text')", (time.time(),))
    with closing(Courier(database, [hook.url])) as sender:
        sender.tend()
    hook.answer = lambda request: 200
    send_all(database, hook.url)
    assert hook.told == ["first: text"] and "It waits in the store" in caplog.text


def test_a_store_that_cannot_be_written_repeats_nothing(database, hook):
    send_all(database, hook.url, "first")
    database.execute("PRAGMA query_only = ON")
    with closing(Courier(database, [hook.url])) as sender:
        sender.post(ALERT)
        eventually(lambda: sender.tend() or not sender.is_busy)
    assert hook.told == ["first: text", "FAIL: Mark Ä sank."]


def test_a_receiver_that_never_answers_gets_an_alert_once(database, hook, caplog, monkeypatch):
    monkeypatch.setattr(receivers, "LONGEST_ANSWER", 0.2)
    done = threading.Event()
    hook.answer = lambda request: done.wait(30) and 200
    send_all(database, hook.url, "first")
    done.set()
    assert len(eventually(lambda: hook.requests)) == 1 and '"first" may not have reached' in caplog.text


@pytest.mark.parametrize("status", [301, 302, 307, 308])
@pytest.mark.parametrize("scheme", ["http", "json"])
def test_a_redirect_is_followed_with_the_alert(hook, caplog, status, scheme):
    hook.answer = lambda request: 200 if request.path == "/moved" else status
    deliver(ALERT, [hook.url.replace("http", scheme)])
    assert hook.told == ["FAIL: Mark Ä sank."] and "redirects" in caplog.text


@pytest.mark.parametrize(
    ("status", "words"), [(301, "was not sent"), (302, "may not have"), (303, "may not have")]
)
def test_a_redirect_that_leads_nowhere_is_logged_with_the_text(hook, caplog, status, words):
    hook.answer = lambda request: status
    deliver(ALERT, [hook.url])
    assert words in caplog.text and "Mark Ä sank." in caplog.text
