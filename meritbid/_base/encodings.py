"""The encodings of text that is read, and output that an encoding cannot hold."""

import codecs
import io
import re
import sys
import unicodedata

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

LENIENT = "meritbid.cp1252"
"""An error handler that reads the bytes which are not UTF-8 as Windows-1252."""

_NEAR = "meritbid.near"
_SIGNS = str.maketrans({"\u2212": "-", "\u2264": "<=", "\u2265": ">=", "\u2026": "...", "€": "EUR"})
_WESTERN = re.compile("[\u00a0-\u017f\u2000-\u20ff]")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(LENIENT, _as_cp1252)


def encoding_of(start: bytes) -> str:
    """The encoding that a file's first four bytes show; UTF-8 if they show none."""
    zeros = "".join("x" if byte else "0" for byte in start[:4])
    otherwise = {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros, "utf-8")
    return next((name for mark, name in _MARKS if start.startswith(mark)), otherwise)


def decoded(raw: bytes) -> str:
    """A whole file. Two bytes of Windows-1252, as in „Groß“, can pass for one letter of UTF-8."""
    try:
        return raw.decode(encoding := encoding_of(raw))
    except UnicodeDecodeError:
        marked = raw.decode("utf-8", "replace")
    if encoding == "utf-8" and marked.count("\ufffd") > len(_WESTERN.findall(marked)):
        return raw.decode("cp1252", "replace")
    return raw.decode(encoding, LENIENT)  # As if a part was pasted from another file.


def _as_near(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = unicodedata.normalize("NFKD", error.object[error.start : error.end]).translate(_SIGNS)
    bare = "".join(letter for letter in text if not unicodedata.combining(letter))
    return bare.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(_NEAR, _as_near)


def tolerate_encoding() -> None:
    """Output that is redirected on Windows is Windows-1252. What it lacks gets a near letter."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_NEAR)
