"""HTTP at a polite pace, with retries, and without a key in any message or log."""

import logging
import time
from collections import deque
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime

import httpx

from markets.readers import limits

ATTEMPTS = 6
FIRST_WAIT_S = 2.0
LONGEST_WAIT_S = 600.0
TIMEOUT_S = 120.0
_MINUTE_S = 61.0  # With a second to spare, for the publisher's own clock.
_PASSING = (408, 429, 500, 502, 503, 504)


class DownloadError(Exception):
    """A request failed. The message has no address, and no key from the answer's body."""


@dataclass(frozen=True)
class Pace:
    """What a publisher allows."""

    pause_s: float = 0.5
    per_minute: int | None = None
    per_day: int | None = None


@dataclass(frozen=True)
class Answer:
    status: int
    content: bytes


def _without_query(record: logging.LogRecord) -> bool:
    if isinstance(record.args, tuple):
        record.args = tuple(
            arg.copy_with(query=None) if isinstance(arg, httpx.URL) else arg for arg in record.args
        )
    return True


class Client:
    """The connection to one publisher. Redirects are not followed, as they would carry keys on."""

    def __init__(self, pace: Pace) -> None:
        self._http = httpx.Client(timeout=TIMEOUT_S, headers={"User-Agent": "meritbid"})
        self._pace, self._ready_at, self._answers = pace, 0.0, 0
        self._lately_s = deque[float](maxlen=pace.per_minute or 0)
        logging.getLogger("httpx").addFilter(_without_query)

    def close(self) -> None:
        self._http.close()
        logging.getLogger("httpx").removeFilter(_without_query)

    def request(
        self,
        url: str,
        params: Mapping[str, str] | None = None,
        *,
        headers: Mapping[str, str] | None = None,
        form: Mapping[str, str] | None = None,
        also: Collection[int] = (),
        reason: Callable[[bytes], str] | None = None,
    ) -> Answer:
        """GET, or POST if there is a form. Any status but 200 and those in `also` is an error.

        `reason` takes the publisher's own words from such an answer.
        """
        if self._answers == self._pace.per_day:
            raise self._at_limit("was asked as often as it allows")
        for attempt in range(ATTEMPTS):
            time.sleep(max(self._ready_at - time.monotonic(), 0))
            wait_s = FIRST_WAIT_S * 2**attempt
            try:
                with self._http.stream(
                    "POST" if form else "GET", url, params=params, headers=headers, data=form
                ) as response:
                    status = response.status_code
                    if status == 200 or status in also:
                        answer = Answer(status, _content(response))
                        self._answered()
                        return answer
                    fault, asked_s = f"HTTP {status}", _asked_wait_s(response)
                    wait_s = max(wait_s, asked_s)
                    if reason and (words := reason(_content(response))):
                        fault += f": {words!r}"
                    if self._is_at_limit(
                        response, waits=not attempt and 0 < asked_s <= LONGEST_WAIT_S
                    ):
                        raise self._at_limit(f"refused a request ({fault})")
            except (
                httpx.InvalidURL,
                httpx.UnsupportedProtocol,
                httpx.LocalProtocolError,
                UnicodeError,
            ):
                raise DownloadError(
                    "its address or key is malformed. Check the variables"
                ) from None
            except httpx.HTTPError as error:
                status, fault = _PASSING[0], type(error).__name__
            if status in (401, 403):
                raise DownloadError(f"refused access ({fault}). Check the key")
            if status not in _PASSING:
                raise DownloadError(f"answered {fault}. Its interface may have changed")
            if wait_s > LONGEST_WAIT_S:
                raise DownloadError(
                    f"asks for a pause of {wait_s / 60:.0f} minutes. Try again then"
                )
            self._ready_at = time.monotonic() + max(wait_s, self._pace.pause_s)
        advice = "Check the network, or try later"
        if fault.startswith("HTTP "):
            advice = f"It {'limits requests' if status == 429 else 'has a fault'}. Try again later"
        raise DownloadError(f"failed {ATTEMPTS} times ({fault}). {advice}")

    def _answered(self) -> None:
        self._answers += 1
        self._lately_s.append(now_s := time.monotonic())
        self._ready_at = now_s + self._pace.pause_s
        if len(self._lately_s) == self._pace.per_minute:
            self._ready_at = max(self._ready_at, self._lately_s[0] + _MINUTE_S)

    def _is_at_limit(self, response: httpx.Response, *, waits: bool) -> bool:
        """With few requests a day, none is spent on a mere try. Some gateways answer 403."""
        if not self._pace.per_day:
            return False
        if response.status_code == 403:
            return bool(self._answers) or b"quota" in _content(response).lower()
        return response.status_code == 429 and not waits

    def _at_limit(self, lead: str) -> DownloadError:
        # This client keeps to the limit of a minute, but an earlier one may have used that up.
        when = "tomorrow" if self._answers else "in a minute, or else tomorrow"
        return DownloadError(
            f"{lead}. It allows {self._pace.per_day} requests a day. What has arrived is stored; "
            f"for the rest, run the same command again {when}"
        )


def _content(response: httpx.Response) -> bytes:
    content = bytearray()
    for block in response.iter_bytes():
        content += block
        if len(content) > limits.DOCUMENT_BYTES:
            raise DownloadError(f"sent more than {limits.DOCUMENT_BYTES:,} bytes. Import by hand")
    return bytes(content)


def _asked_wait_s(response: httpx.Response) -> float:
    text = response.headers.get("Retry-After", "0")
    try:
        return (
            float(text) if text.isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
        )
    except ValueError:
        return 0.0
