"""HTTP at a polite pace, with retries, and without a key in any message or log."""

import logging
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime

import httpx

from markets.readers import limits

ATTEMPTS = 6
FIRST_WAIT_S = 2.0
LONGEST_WAIT_S = 600.0
TIMEOUT_S = 120.0
_PASSING = (408, 429, 500, 502, 503, 504)


class DownloadError(Exception):
    """A request failed. The message has neither address nor body, as both can hold a key."""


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

    def __init__(self, pause_s: float) -> None:
        self._http = httpx.Client(timeout=TIMEOUT_S, headers={"User-Agent": "meritbid"})
        self._pause_s = pause_s
        self._ready_at = 0.0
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
    ) -> Answer:
        """GET, or POST if there is a form. Any status but 200 and those in `also` is an error."""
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
                        self._ready_at = time.monotonic() + self._pause_s
                        return answer
                    fault, wait_s = f"HTTP {status}", max(wait_s, _asked_wait_s(response))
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
            self._ready_at = time.monotonic() + max(wait_s, self._pause_s)
        raise DownloadError(f"failed {ATTEMPTS} times ({fault}). Check the network, or try later")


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
