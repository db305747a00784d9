"""Downloading one checksummed file: patiently, and with the cause named when it fails."""

import hashlib
import json
import os
import re
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from urllib3 import Retry, exceptions

from fmsg.disk import write_atomically
from fmsg.errors import InputError

TIMEOUTS = (3.0, 10.0)  # seconds to connect, and seconds of silence after that
PATIENCE = 30.0  # the most seconds that a server may ask us to wait
MEMORY = 120.0  # seconds for which a failed address is left alone
BUSY = (408, 429, *range(500, 511))
NO_NETWORK, NOT_THERE, WRONG = "no network", "does not have the file", "has the wrong checksum"

_given_up: dict[str, tuple[float, str]] = {}  # when and why, by address


class DownloadError(InputError):
    """The message is the cause."""


class _Retry(Retry):
    def parse_retry_after(self, retry_after: str) -> float:
        with suppress(exceptions.InvalidHeader):
            if (seconds := super().parse_retry_after(retry_after)) > PATIENCE:
                raise DownloadError(f"the host is busy, and asks for a wait of {seconds:.0f} s")
            return seconds
        return 0


def download(addresses: list[str], sha256: str, target: Path) -> Path:
    """Save the file from the first address that has it."""
    if os.environ.get("FMSG_OFFLINE"):
        raise DownloadError("FMSG_OFFLINE is set")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=target.parent).close()
        write_atomically(target, _from_any(addresses, sha256, target.name))
    except OSError as error:
        cause = f"the cache {target.parent} cannot be written ({error.strerror})"
        raise DownloadError(f"{cause}; FMSG_CACHE names another folder") from None
    return target


def given_up() -> dict[str, str]:
    """Why each address is left alone. A run hands this on in FMSG_GIVEN_UP."""
    now = time.monotonic()
    recent = {place: why for place, (when, why) in _given_up.items() if now - when < MEMORY}
    return json.loads(os.environ.get("FMSG_GIVEN_UP", "{}")) | recent


def _from_any(addresses: list[str], sha256: str, name: str) -> bytes:
    """A host is left alone once it has failed on two files, or could not be reached."""
    causes = []
    for address in addresses:
        host, failed = urlsplit(address).netloc, given_up()
        known = [why for place, why in failed.items() if urlsplit(place).netloc == host]
        if address in failed or len(known) > 1 or NO_NETWORK in "".join(known):
            causes.append(failed.get(address, known[-1]))
            continue
        try:
            return _content(address, host, sha256)
        except DownloadError as error:
            causes.append(cause := str(error))
            if NOT_THERE not in cause and WRONG not in cause:
                _given_up[address] = time.monotonic(), cause
    if wrong := [cause for cause in causes if WRONG in cause]:  # no stand-in may hide this one
        raise InputError(f"{name}: {wrong[0]}")
    raise DownloadError(min(causes, key=lambda cause: NOT_THERE in cause))


def _content(address: str, host: str, sha256: str) -> bytes:
    for _ in range(3):  # Retry never sees the body, so a broken one is asked for again here
        status, body = _get(address, host)
        if body and hashlib.sha256(body).hexdigest() == sha256:
            return body
        if status in (404, 410, *BUSY):
            cause = "is busy or down" if status in BUSY else NOT_THERE
            raise DownloadError(f"{host} {cause} (HTTP {status})")
    if body is None:
        raise DownloadError(f"{host} is too slow, or breaks off its reply")
    if status != 200 or re.search(rb"(?i)<(!doctype|html|head|body|meta|script)\b", body[:2000]):
        raise DownloadError(f"a proxy or a sign-in page answers for {host} (HTTP {status})")
    raise DownloadError(f"the download from {address} {WRONG}")


def _get(address: str, host: str) -> tuple[int, bytes | None]:
    """The status and the body, which is None if the reply is broken."""
    import requests

    retry = _Retry(4, read=0, status_forcelist=BUSY, backoff_factor=0.5, raise_on_status=False)
    adapter = requests.adapters.HTTPAdapter(max_retries=retry.new(connect=2, other=1))
    try:
        with requests.Session() as session:
            session.mount(f"{urlsplit(address).scheme}://", adapter)
            reply = session.get(address, timeout=TIMEOUTS)
            return reply.status_code, reply.content
    except requests.exceptions.ProxyError:
        cause = f"the proxy does not connect to {host}"
    except requests.exceptions.SSLError:
        cause = f"no trusted connection to {host}; REQUESTS_CA_BUNDLE names a proxy's certificate"
    except requests.RequestException as error:
        if not isinstance(getattr(error.args[0], "reason", None), exceptions.ConnectTimeoutError):
            return 0, None
        cause = f"{NO_NETWORK}: {host} cannot be reached"
    except OSError as error:
        cause = f"REQUESTS_CA_BUNDLE or CURL_CA_BUNDLE names no file ({error})"
    raise DownloadError(cause)
