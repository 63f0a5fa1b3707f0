"""Sends one alert to one address, and says how that went. No reason quotes the address, which may hold a key."""

import base64
import contextlib
import logging
import math
import os
import re
import ssl
import string
import urllib.error
import urllib.request
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import SplitResult, parse_qsl, quote, unquote_to_bytes, urljoin, urlsplit

import certifi
import msgspec

from misclose.engine.basics.problems import InputError

# Seconds for which a receiver may think. A script that has to start first can take half a minute.
LONGEST_ANSWER = 60.0
MOST_REDIRECTS = 5
# The tries before later alerts may pass one that was refused, that failed for no known cause, or that met an outage.
REFUSED, UNCLEAR, OUTAGE = 1, 3, math.inf
_TRY_LATER = (408, 425, 429, 502, 503, 504)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Failure:
    reason: str
    patience: float = UNCLEAR
    # The receiver has had the whole alert and has not refused it, so another try would most likely repeat it.
    may_have_arrived: bool = False


class Receiver(Protocol):
    kind: str

    def send(self, title: str, body: str) -> Failure | None: ...


def receiver_at(address: str) -> Receiver:
    """Raises an InputError for an address that is not understood. Nothing is sent."""
    import apprise

    # Apprise's own log can quote an address, with its password.
    logging.getLogger("apprise").setLevel(logging.CRITICAL)
    # Without options, Apprise's json:// is the same request as our webhook's, which can tell why it failed.
    if re.fullmatch(r"jsons?://[^?#,\s]+", address) and (hook := _webhook("http" + address[4:])):
        return hook
    services = apprise.Apprise()
    # Some versions of Apprise raise this for a host that cannot be parsed.
    with contextlib.suppress(ValueError):
        if services.add(address):
            return _Service(services, address)
        # Names that start with +, - or : are Apprise's way to set headers, parameters and fields.
        if re.match(r"https?://[^?]*\?(.*&)?[-+:]", address):
            if services.add("json" + address[4:]):
                return _Service(services, address)
        elif hook := _webhook(address):
            return hook
    scheme = address.partition(":")[0][:12]
    raise InputError(
        f'Apprise does not understand the address that starts "{scheme}". Correct it.', "--notify"
    )


class _Service:
    def __init__(self, services: Any, address: str) -> None:
        self._services = services
        self.kind = str(services[0].service_name)
        if not re.search("[?&]rto=", address):
            for service in services:
                service.socket_read_timeout = LONGEST_ANSWER

    def send(self, title: str, body: str) -> Failure | None:
        is_sent = self._services.notify(title=title, body=body, body_format="text", notify_type="warning")
        return None if is_sent else Failure("the service refused it, or could not be reached")


class _Webhook:
    """Posts the JSON of Apprise's json:// to a web address. Apprise would drop its query, and `requests` respell it."""

    kind = "webhook"

    def __init__(self, address: SplitResult) -> None:
        self._address = address
        options = {name: value.lower() for name, value in parse_qsl(address.query)}
        self._method = options["method"].upper() if options.get("method") in ("put", "patch") else "POST"
        self._verify = options.get("verify") not in ("no", "false", "off", "0")

    def send(self, title: str, body: str) -> Failure | None:
        fields = {"version": "1.0", "title": title, "message": body, "attachments": [], "type": "warning"}
        return self._deliver(self._address, msgspec.json.encode(fields), MOST_REDIRECTS)

    def _deliver(self, address: SplitResult, data: bytes, redirects_left: int) -> Failure | None:
        try:
            status, location = self._request(address, data)
        except urllib.error.URLError as error:
            return Failure(f"the receiver could not be reached ({_cause(error.reason)})", OUTAGE)
        except TimeoutError:
            return Failure(
                f"the receiver took it, and gave no answer in {LONGEST_ANSWER:.0f} s", may_have_arrived=True
            )
        except OSError as error:
            return Failure(f"the connection broke ({_cause(error)})")
        if 200 <= status < 300:
            return None
        answer = f"the receiver answered with status {status}"
        if not 300 <= status < 400:
            return Failure(answer, OUTAGE if status in _TRY_LATER else REFUSED if status < 500 else UNCLEAR)
        # A browser would go on with a GET, and leave the alert behind.
        moved = _web_address(urljoin(_url(address), location)) if location and status != 303 else None
        if moved and redirects_left and (address.scheme, moved.scheme) != ("https", "http"):
            _log.warning("A webhook redirects alerts (status %d). Give --notify its new address.", status)
            if not (failure := self._deliver(moved, data, redirects_left - 1)) or status != 302:
                return failure
        # Some receivers do their work, and then point to a page of results with 302 or 303.
        return Failure(f"{answer}, a redirect that the alert could not follow", REFUSED, status in (302, 303))

    def _request(self, address: SplitResult, data: bytes) -> tuple[int, str]:
        """The status, and where a redirect leads. A URLError means that the request did not get out."""
        headers = {"User-Agent": "misclose", "Content-Type": "application/json"}
        given = self._address
        if given.username and address.hostname == given.hostname:
            pair = unquote_to_bytes(os.fsencode(f"{given.username}:{given.password or ''}"))
            headers["Authorization"] = f"Basic {base64.b64encode(pair).decode()}"
        opener = urllib.request.OpenerDirector()
        opener.add_handler(urllib.request.ProxyHandler())
        opener.add_handler(urllib.request.HTTPHandler())
        opener.add_handler(
            urllib.request.HTTPSHandler(context=self._trust if address.scheme == "https" else None)
        )
        request = urllib.request.Request(_url(address), data, headers, method=self._method)
        with opener.open(request, timeout=LONGEST_ANSWER) as response:
            return response.status, response.headers.get("Location", "")

    @cached_property
    def _trust(self) -> ssl.SSLContext:
        """The system's certificates, and those that Apprise's services trust."""
        context = ssl.create_default_context()
        bundle = os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE") or certifi.where()
        context.load_verify_locations(*((None, bundle) if Path(bundle).is_dir() else (bundle, None)))
        if not self._verify:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        return context


def _webhook(address: str) -> _Webhook | None:
    return _Webhook(parts) if (parts := _web_address(address)) else None


def _web_address(text: str) -> SplitResult | None:
    try:
        parts = urlsplit(text.strip())
        _url(parts)
        return parts if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 else None
    except ValueError:
        return None


def _url(address: SplitResult) -> str:
    """Without its password. Only what no request may hold, such as a space or an accent, is escaped."""
    host = address.netloc.rpartition("@")[2].encode("idna").decode()
    rest = (address.path or "/") + (f"?{address.query}" if address.query else "")
    return f"{address.scheme}://{host}{quote(os.fsencode(rest), safe=string.punctuation)}"


def _cause(error: object) -> str:
    if isinstance(error, ssl.SSLError):
        return f"TLS: {error.reason}"
    return error.strerror if isinstance(error, OSError) and error.strerror else type(error).__name__
