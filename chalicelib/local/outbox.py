"""Mail on a laptop: `.eml` files, or an SMTP server."""

import smtplib
import ssl
import time
import uuid
from collections.abc import Mapping
from email.message import EmailMessage
from pathlib import Path
from urllib.parse import unquote, urlsplit

from chalicelib import settings
from chalicelib.local.files import write_atomically
from chalicelib.net import guard
from chalicelib.store.mail import Deferred, Halted, MailError, Rejected, Transport, Uncertain

_TIMEOUT_SECONDS = 30
_MESSAGES_PER_SECOND = 200
_SERVICE_CLOSING = 421


class LocalMail(settings.Section, frozen=True):
    smtp_url: str = ""


def transport(folder: Path) -> Transport:
    url = settings.load(LocalMail).smtp_url
    return Smtp(url) if url else Outbox(folder)


class _Local:
    def rate(self) -> float:
        return _MESSAGES_PER_SECOND


class Outbox(_Local):
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        folder.mkdir(exist_ok=True)

    def send(self, message: EmailMessage, tags: Mapping[str, str]) -> str:
        name = f"{time.time_ns()}-{uuid.uuid4().hex[:8]}"
        try:
            write_atomically(self._folder / f"{name}.eml", message.as_bytes())
        except OSError as error:
            raise Halted(f"The outbox cannot be written: {error.strerror}") from error
        return name


class Smtp(_Local):
    def __init__(self, url: str) -> None:
        self._url = urlsplit(url)
        if self._url.scheme not in ("smtp", "smtps") or not self._url.hostname:
            raise settings.SettingError("GLEANERY_SMTP_URL must look like smtp://host:port")
        self._host = self._url.hostname
        address = guard.literal(self._host)
        if settings.core().network == "loopback" and not (address and address.is_loopback):
            raise settings.SettingError("GLEANERY_SMTP_URL must be this machine in loopback mode")

    def send(self, message: EmailMessage, tags: Mapping[str, str]) -> str:
        try:
            server = self._connect()
        except OSError as error:
            raise Halted(f"The SMTP server could not be used: {error}") from error
        try:
            server.send_message(message)
        except smtplib.SMTPRecipientsRefused as error:
            raise _refusal(*next(iter(error.recipients.values()))) from error
        except smtplib.SMTPSenderRefused as error:
            raise Halted(str(_refusal(error.smtp_code, error.smtp_error))) from error
        except smtplib.SMTPResponseException as error:
            raise _refusal(error.smtp_code, error.smtp_error) from error
        except OSError as error:
            raise Uncertain("The connection to the SMTP server broke") from error
        finally:
            server.close()
        return str(message["Message-ID"])

    def _connect(self) -> smtplib.SMTP:
        port, secure = self._url.port or 0, self._url.scheme == "smtps"
        server: smtplib.SMTP
        # Without a name of its own, smtplib looks this machine's up.
        if secure:
            context = ssl.create_default_context()
            server = smtplib.SMTP_SSL(
                self._host, port, "localhost", timeout=_TIMEOUT_SECONDS, context=context
            )
        else:
            server = smtplib.SMTP(self._host, port, "localhost", _TIMEOUT_SECONDS)
        if self._url.username:
            if not secure:
                server.starttls(context=ssl.create_default_context())
            server.login(unquote(self._url.username), unquote(self._url.password or ""))
        return server


def _refusal(code: int, text: bytes | str) -> MailError:
    reason = text.decode(errors="replace") if isinstance(text, bytes) else text
    kind = Halted if code == _SERVICE_CLOSING else Deferred if code < 500 else Rejected
    return kind(f"The SMTP server answered {code} {reason}")
