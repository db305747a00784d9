"""Downloading one checksummed file: patiently, and with the cause named when it fails."""

import hashlib
import json
import os
import re
import tempfile
import time
from collections import Counter
from pathlib import Path
from urllib.parse import urlsplit

from fmsg.errors import InputError
from fmsg.study.paths import write_atomically

TIMEOUTS = (3.0, 10.0)  # seconds to connect, and seconds of silence after that
PAUSES = (0.5, 1.0, 2.0, 4.0)  # seconds before each further try
PATIENCE = 20.0  # seconds after which an address gets no further try
MEMORY = 120.0  # seconds for which a failed address or host is left alone
NO_NETWORK = "no network"

_given_up: dict[str, tuple[float, str]] = {}  # when and why, by address or host
_failures_in_a_row = Counter[str]()  # by host; only a host that has been reached is a key


class DownloadError(InputError):
    """The message is the cause."""


class _NotFoundError(DownloadError):
    """A final answer about one address, from a host that works."""


class _NoConnectionError(DownloadError):
    """The host was not reached at all."""


class _ChecksumError(DownloadError):
    """Another file than the catalogued one."""


def download(addresses: list[str], sha256: str, target: Path) -> Path:
    """Save the file from the first address that has it."""
    if os.environ.get("FMSG_OFFLINE"):
        raise DownloadError("FMSG_OFFLINE is set")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=target.parent).close()
        write_atomically(target, _from_any(addresses, sha256, target.name))
    except OSError as error:
        raise DownloadError(
            f"the cache {target.parent} cannot be written ({error.strerror}); "
            "FMSG_CACHE names another folder"
        ) from None
    return target


def given_up() -> dict[str, str]:
    """Why each address or host is left alone. A run hands this on in FMSG_GIVEN_UP."""
    now = time.monotonic()
    recent = {place: why for place, (when, why) in _given_up.items() if now - when < MEMORY}
    return json.loads(os.environ.get("FMSG_GIVEN_UP", "{}")) | recent


def _from_any(addresses: list[str], sha256: str, name: str) -> bytes:
    errors = []
    for address in addresses:
        try:
            return _with_retries(address, sha256)
        except DownloadError as error:
            errors.append(error)
    for failure in errors:
        if isinstance(failure, _ChecksumError):  # no stand-in may hide this one
            raise InputError(f"{name}: {failure}")
    raise min(errors, key=lambda error: isinstance(error, _NotFoundError))


def _with_retries(address: str, sha256: str) -> bytes:
    """A host is given up after two files in a row, or two tries if it was never reached."""
    host, started, pauses = urlsplit(address).netloc, time.monotonic(), list(PAUSES)
    if cause := given_up().get(address) or given_up().get(host):
        raise DownloadError(cause)
    while True:
        try:
            content = _get(address, sha256)
        except _NotFoundError:
            _failures_in_a_row[host] = 0
            raise
        except DownloadError as error:
            absent = isinstance(error, _NoConnectionError) and host not in _failures_in_a_row
            hopeless = absent and len(pauses) < len(PAUSES)
            if pauses and not hopeless and time.monotonic() - started < PATIENCE:
                time.sleep(pauses.pop(0))
                continue
            if not absent:
                _failures_in_a_row[host] += 1
            if not isinstance(error, _ChecksumError):
                place = host if absent or _failures_in_a_row[host] > 1 else address
                _given_up[place] = time.monotonic(), str(error)
            raise
        _failures_in_a_row[host] = 0
        return content


def _get(address: str, sha256: str) -> bytes:
    import requests
    from urllib3.exceptions import MaxRetryError

    host = urlsplit(address).netloc
    try:
        reply = requests.get(address, timeout=TIMEOUTS)
    except requests.exceptions.ProxyError:
        raise _NoConnectionError(f"the proxy does not connect to {host}") from None
    except requests.exceptions.SSLError:
        raise _NoConnectionError(
            f"no trusted connection to {host}; if a proxy signs it, "
            "REQUESTS_CA_BUNDLE names the proxy's certificate"
        ) from None
    except requests.RequestException as error:
        if error.args and isinstance(error.args[0], MaxRetryError):
            raise _NoConnectionError(f"{NO_NETWORK}: {host} cannot be reached") from None
        raise DownloadError(f"{host} is too slow, or breaks off its reply") from None
    status = reply.status_code
    if hashlib.sha256(reply.content).hexdigest() == sha256:
        return reply.content
    if status in (404, 410):
        raise _NotFoundError(f"{host} does not have the file (HTTP {status})")
    if status in (408, 429) or 500 <= status < 511:
        raise DownloadError(f"{host} is busy or down (HTTP {status})")
    is_page = re.search(rb"<(!doctype|html|head|body|meta|script)\b", reply.content[:2000], re.I)
    if status != 200 or is_page:
        raise DownloadError(f"a proxy or a sign-in page answers for {host} (HTTP {status})")
    raise _ChecksumError(f"the download from {address} has the wrong checksum")
