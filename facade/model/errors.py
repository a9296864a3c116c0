"""The one error hierarchy. Each protocol renders these in its own way."""

from typing import ClassVar


class FacadeError(Exception):
    """A failure whose message is safe to show: it names the cause and the mend, and no secret.

    `code` is an OWS exception code, and `locator` is the parameter at fault.
    """

    status: ClassVar[int] = 500
    code: str = "NoApplicableCode"

    def __init__(
        self, message: str, *, locator: str | None = None, code: str | None = None
    ) -> None:
        super().__init__(message)
        self.message = message
        self.locator = locator
        if code is not None:
            self.code = code

    def message_for(self, request_id: str) -> str:
        """For the error formats that have no place of their own for the request's id."""
        return f"{self.message} (Request {request_id})"


class ConfigError(FacadeError):
    """The operator's settings cannot be used."""


class BadRequest(FacadeError):
    status = 400
    code = "InvalidParameterValue"


class MissingParameter(BadRequest):
    code = "MissingParameterValue"


class Unauthorized(FacadeError):
    status = 401
    code = "Unauthorized"


class Forbidden(FacadeError):
    status = 403
    code = "Forbidden"


class NotFound(FacadeError):
    status = 404
    code = "NotFound"


class TileOutOfRange(NotFound):
    code = "TileOutOfRange"


class MethodNotAllowed(FacadeError):
    status = 405
    code = "MethodNotAllowed"


class NotAcceptable(FacadeError):
    status = 406
    code = "NotAcceptable"


class Gone(FacadeError):
    status = 410
    code = "Gone"


class TooLarge(FacadeError):
    """A request is past one of the stated limits."""

    status = 413
    code = "LimitExceeded"


class NotSupported(FacadeError):
    status = 501
    code = "OperationNotSupported"


class LoopDetected(FacadeError):
    """A request of ours has come back to us."""

    status = 508
    code = "LoopDetected"


class UpstreamError(FacadeError):
    """The upstream failed, or answered something that cannot be used."""

    status = 502
    code = "UpstreamError"


class LoginRefused(UpstreamError):
    """The upstream wants a login, or another one than ours."""


class RequestRefused(UpstreamError):
    """The upstream finds fault with what it was asked, and is not itself at fault."""


class UpstreamUnavailable(UpstreamError):
    """The upstream is overloaded or known to be down; asking again later may work."""

    status = 503
    code = "UpstreamUnavailable"

    def __init__(self, message: str, *, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class UpstreamTimeout(UpstreamError):
    status = 504
    code = "UpstreamTimeout"


def quoted(text: str, longest: int = 80) -> str:
    """Foreign text for a message: quoted, cut short, with control characters escaped."""
    return repr(text if len(text) <= longest else text[:longest] + "…")


def printable(text: str) -> str:
    """Foreign text on one line, with nothing that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
