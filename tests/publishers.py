"""A loopback server that stands in for every publisher."""

import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from email.message import Message
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

from markets.downloads import client
from markets.downloads.registry import PUBLISHERS
from tests.exports import BID_HEADER, BLOCKS, bid, local, workbook


@dataclass
class Request:
    path: str
    query: dict
    headers: Message
    at_s: float


class Server:
    """`routes` maps a publisher to a function that answers: a body, or status, body, headers."""

    def __init__(self):
        self.routes, self.requests, self.now_s = {}, [], 0.0

    def sleep(self, seconds):
        self.now_s += seconds

    def asked(self, name):
        return [request for request in self.requests if request.path.startswith(f"/{name}")]

    def answer(self, handler):
        url = urlsplit(handler.path)
        form = handler.rfile.read(int(handler.headers.get("Content-Length", 0))).decode()
        request = Request(url.path, dict(parse_qsl(url.query or form)), handler.headers, self.now_s)
        self.requests.append(request)
        found = self.routes.get(url.path.split("/")[1], lambda _: (404, "Not found", {}))(request)
        status, body, headers = found if isinstance(found, tuple) else (200, found, {})
        body = body.encode() if isinstance(body, str) else body
        handler.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            handler.send_header(name, value)
        handler.end_headers()
        handler.wfile.write(body)


@contextmanager
def serving():
    """Every address leads here, no key is set, and waiting only moves the server's clock."""
    server = Server()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.answer(self)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http, pytest.MonkeyPatch.context() as patch:
        base = f"http://127.0.0.1:{http.server_port}"
        for name, publisher in PUBLISHERS.items():
            patch.setenv(f"MERITBID_{name.upper().replace('-', '_')}_URL", f"{base}/{name}")
            for key in publisher.keys:
                patch.delenv(key, raising=False)
        patch.setenv("MERITBID_NETZTRANSPARENZ_TOKEN_URL", f"{base}/token")
        patch.setenv("no_proxy", "*")
        clock = SimpleNamespace(sleep=server.sleep, monotonic=lambda: server.now_s, time=lambda: 0)
        patch.setattr(client, "time", clock)
        thread = threading.Thread(target=http.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            http.shutdown()
            thread.join()


def smard(request):
    """Weekly files from 2018 to 2025, in which a value is 1 more than its hour of the week."""
    step = "15min" if "quarterhour" in request.path else "h"
    mondays = pd.date_range("2018-01-01", "2025-12-29", freq="7D", tz="Europe/Berlin")
    weeks = dict(zip(mondays.as_unit("ms").asi8.tolist(), mondays.date, strict=True))
    if "index" in request.path:
        return json.dumps({"timestamps": list(weeks)})
    if not (monday := weeks.get(int(request.path.removesuffix(".json").rpartition("_")[2]))):
        return 404, "Not found", {}
    starts = local(monday, step, days=7)
    return json.dumps(
        {"series": [[t.value // 10**6, t.weekday() * 24 + t.hour + 1] for t in starts]}
    )


def bid_lists(request):
    day = date.fromisoformat(request.query["deliveryDate"])
    if request.query["market"] == "ENERGY":
        return workbook([BID_HEADER, *(bid(day, block, capacity="") for block in BLOCKS)])
    return workbook([BID_HEADER, *(bid(day, block, mw=500) for block in BLOCKS)])
