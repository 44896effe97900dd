"""Downloading one address over HTTP, and going on from where a connection broke."""

import time
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple, TextIO
from urllib.parse import urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter, Retry
from tqdm import tqdm

from rmtspca.common.errors import InputError

REFUSALS = (403, 408, 429, 500, 502, 503, 504)  # the statuses that may pass; GEO throttles with 403
LONGEST_WAIT_SECONDS = 300
CONNECT_SECONDS = 20
SILENT_SECONDS = 120  # after which a connection counts as broken
CHUNK_BYTES = 2**20
SECONDS_BETWEEN_BARS = 0.5
SECONDS_BETWEEN_LINES = 15  # of progress, where that goes to a pipe or a file


class Patience(NamedTuple):
    """How long to bear with a server. Each wait is in seconds, and twice as long as the last."""

    tries: int  # in a row that break without gaining ground
    first_wait: float
    refusals: int  # by one of `REFUSALS`, that are waited out
    first_wait_after_refusal: float


class _PassingFault(Exception):
    """A fault that another try may cure."""


def download_to(
    draft: Path, url: str, check: Callable[[], str], patience: Patience, progress: TextIO | None
) -> str:
    """Complete the file `draft` from an address, and return what `check` returns for it.

    `check` raises an `InputError`, and deletes the draft, if that is not the expected file.
    """
    failures = 0
    furthest = 0
    while True:
        try:
            return _try_once(draft, url, check, patience, progress)
        except _PassingFault as fault:
            cause = str(fault)
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            cause = f"the connection failed ({type(error).__name__})"

        # A long download may break often, and is worth going on with while it gains ground.
        failures = 1 if _size_of(draft) > furthest else failures + 1
        furthest = max(furthest, _size_of(draft))
        if failures >= patience.tries:
            raise InputError(f"{cause}, {failures} times in a row")
        time.sleep(patience.first_wait * 2 ** (failures - 1))


def _try_once(
    draft: Path, url: str, check: Callable[[], str], patience: Patience, progress: TextIO | None
) -> str:
    """Ask for the rest of the file, append it to the draft, and check the whole."""
    version_file = draft.with_suffix(".version")  # of the file that the draft is a part of
    headers = _headers(_size_of(draft), version_file)
    timeouts = (CONNECT_SECONDS, SILENT_SECONDS)
    with (
        _session(url, patience) as session,
        session.get(url, headers=headers, stream=True, timeout=timeouts) as response,
    ):
        start = _first_byte_of(response, draft)
        version = _version_of(response)
        if version:
            version_file.write_text(version)
        _write_body(response, draft, start, progress)
    version_file.unlink(missing_ok=True)

    try:
        return check()
    except InputError as error:
        if start:  # the earlier part may have come from another version
            raise _PassingFault(str(error)) from None
        raise


def _session(url: str, patience: Patience) -> requests.Session:
    """Return a session that waits out refusals. Broken connections are left to `download_to`."""
    retry = Retry(
        total=None,
        connect=0,
        read=0,
        other=0,
        status=patience.refusals,
        status_forcelist=REFUSALS,
        raise_on_status=False,
        backoff_factor=patience.first_wait_after_refusal,
        backoff_max=LONGEST_WAIT_SECONDS,
    )
    session = requests.Session()
    session.mount(f"{urlsplit(url).scheme}://", HTTPAdapter(max_retries=retry))
    return session


def _headers(bytes_held: int, version_file: Path) -> dict[str, str]:
    """Return the headers that ask for the rest of a file, or for all of it if it has changed."""
    headers = {"Accept-Encoding": "identity"}
    if bytes_held:
        headers["Range"] = f"bytes={bytes_held}-"
        if version_file.exists():
            headers["If-Range"] = version_file.read_text()
    return headers


def _first_byte_of(response: requests.Response, draft: Path) -> int:
    """Return where in the file a response begins: at the end of the draft, or at 0."""
    is_partial = response.status_code == HTTPStatus.PARTIAL_CONTENT
    follows_on = response.headers.get("Content-Range", "").startswith(f"bytes {_size_of(draft)}-")
    is_past_the_end = response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE
    if is_past_the_end or (is_partial and not follows_on):
        draft.unlink(missing_ok=True)
        raise _PassingFault("the server could not resume")
    if not response.ok:
        raise InputError(f"HTTP {response.status_code}")
    return _size_of(draft) if is_partial else 0


def _version_of(response: requests.Response) -> str | None:
    """Return what `If-Range` may name: the ETag unless that is weak, or else the date."""
    tag = response.headers.get("ETag")
    return tag if tag and not tag.startswith("W/") else response.headers.get("Last-Modified")


def _write_body(
    response: requests.Response, draft: Path, start: int, progress: TextIO | None
) -> None:
    """Write a response into the draft, from the byte `start` on."""
    length = response.headers.get("Content-Length")
    total = start + int(length) if length else None
    is_terminal = progress is not None and progress.isatty()
    bar = tqdm(
        desc=draft.stem,
        total=total,
        initial=start,
        unit="B",
        unit_scale=True,
        delay=1,  # a download of under a second shows no bar
        mininterval=SECONDS_BETWEEN_BARS if is_terminal else SECONDS_BETWEEN_LINES,
        file=progress,
        disable=progress is None,
    )
    with bar, draft.open("ab" if start else "wb") as file:
        # Undecoded, since some servers describe a .gz file as gzip-encoded.
        while chunk := response.raw.read1(CHUNK_BYTES, decode_content=False):
            bar.update(file.write(chunk))
    if total and _size_of(draft) < total:
        raise _PassingFault("the download was cut short")


def _size_of(draft: Path) -> int:
    return draft.stat().st_size if draft.exists() else 0
