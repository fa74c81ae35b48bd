"""Refusals whose text is fit to show a caller. Each dialect renders them in its own form."""


class Problem(Exception):
    status = 400

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.field = field


class Invalid(Problem):
    status = 400


class Unauthorized(Problem):
    status = 401


class Forbidden(Problem):
    status = 403


class NotFound(Problem):
    status = 404


class MethodNotAllowed(Problem):
    status = 405


class Conflict(Problem):
    status = 409


class TooLarge(Problem):
    status = 413


class Crashed(Problem):
    """Stands in for an unexpected exception, whose own text stays in the log."""

    status = 500


class Unavailable(Problem):
    """A passing condition: the same call may succeed after `retry_after` seconds."""

    status = 503

    def __init__(self, message: str, *, retry_after: int = 5) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Throttled(Unavailable):
    status = 429
