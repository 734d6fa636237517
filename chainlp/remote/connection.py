"""Requests with time-outs and retries, and every failure as one of our exceptions."""

import math
import random
import time
from collections.abc import Callable
from typing import Any, TypeVar

import httpx

import chainlp
from chainlp import errors

Parsed = TypeVar("Parsed")

_FIRST_PAUSE_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 30.0
_PASSING = (429, 502, 503, 504)
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_INPUT_ERRORS = {400: errors.ProblemError, 413: errors.TooLargeError, 422: errors.ProblemError}
_SERVICE_ERRORS: dict[int, type[errors.ServiceError]] = {
    **dict.fromkeys((401, 403), errors.AccessError),
    **dict.fromkeys((*_PASSING, 507), errors.BusyError),
    404: errors.NotFoundError,
    409: errors.NoResultError,
}


class Connection:
    """Sends only requests that may be repeated: a submission carries an idempotency key."""

    def __init__(self, url: str, api_key: str | None, timeout: float, retries: int) -> None:
        address = _address(url)
        if not 0 < timeout < math.inf:
            raise errors.ProblemError(f"timeout: expected a number of seconds above 0, got {timeout!r}")
        if retries < 0:
            raise errors.ProblemError(f"retries: expected 0 or more, got {retries!r}")
        headers = {"User-Agent": f"chainlp/{chainlp.__version__}"}
        if api_key:
            headers["Authorization"] = f"Bearer {header_value(api_key.strip(), 'api_key')}"
        self._shown_url = str(address.copy_with(userinfo=b""))
        self._timeout = timeout
        self._retries = retries
        # A proxy named in the environment would take loopback for its own machine.
        is_local = address.scheme == "http" and address.host in _LOOPBACK
        self._http = httpx.Client(base_url=address, headers=headers, trust_env=not is_local)

    def close(self) -> None:
        self._http.close()

    def fetch(self, parse: Callable[[Any], Parsed], method: str, path: str, **request: Any) -> Parsed:
        response = self.send(method, path, **request)
        try:
            return parse(response.json())
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise self._foreign(response) from error

    def send(
        self, method: str, path: str, *, held: float = 0.0, deadline: float = math.inf, **request: Any
    ) -> httpx.Response:
        """`held` is how long the server was asked to hold its reply. No retry begins after `deadline`."""
        attempt = 0
        while True:
            pause = _FIRST_PAUSE_SECONDS * 2 ** min(attempt, 10) * random.uniform(0.75, 1.25)
            try:
                response = self._http.request(method, path, timeout=self._timeout + held, **request)
            except httpx.RequestError as error:
                cause = str(error) or type(error).__name__
                failure: Exception = errors.UnreachableError(f"no answer from {self._shown_url}: {cause}")
                failure.__cause__ = error
            else:
                # The attempt whose answer was lost may have done the deleting.
                if response.is_success or (attempt and method == "DELETE" and response.status_code == 404):
                    return response
                failure = self._refusal(response)
                if response.status_code not in _PASSING:
                    raise failure
                asked = response.headers.get("retry-after", "")
                pause = float(asked) if asked.isdecimal() else pause
            pause = min(pause, _LONGEST_PAUSE_SECONDS)
            if attempt >= self._retries or time.monotonic() + pause > deadline:
                raise failure
            time.sleep(pause)
            attempt += 1

    def _refusal(self, response: httpx.Response) -> errors.ChainLPError:
        status = response.status_code
        try:
            detail = str(response.json()["detail"])
        except (ValueError, KeyError, TypeError):
            if status not in (401, 403, 413, *_PASSING):  # These may well come from a proxy.
                return self._foreign(response)
            detail = f"{self._shown_url} answered {status} {response.reason_phrase}"
        if status in _INPUT_ERRORS:
            return _INPUT_ERRORS[status](detail)
        return _SERVICE_ERRORS.get(status, errors.ServiceError)(detail, status)

    def _foreign(self, response: httpx.Response) -> errors.ServiceError:
        answer = f"{response.status_code} {response.reason_phrase}"
        if response.has_redirect_location:
            answer += f", to {response.headers['location']}"
        return errors.ServiceError(f"{self._shown_url} does not answer as chainlp does: {answer}", response.status_code)


def header_value(value: str, place: str) -> str:
    """The message leaves the value out, since it may be a secret."""
    if not (value and value.isascii() and value.isprintable() and value == value.strip()):
        raise errors.ProblemError(f"{place}: must be printable ASCII, with no space at either end")
    return value


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL as error:
        raise errors.ProblemError(f"url: {error}") from error
    if address.scheme not in ("http", "https") or not address.host or not 0 <= (address.port or 0) < 2**16:
        raise errors.ProblemError(f"url: expected an address such as http://127.0.0.1:8000, got {url!r}")
    return address
