"""Which MQTT broker to use, and how to log in to it."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.base.files import read_text
from blocksim.control.links.places import Place, place_of

PASSWORD_VARIABLE = "BLOCKSIM_MQTT_PASSWORD"
_MAX_LOGIN = 10_000


@dataclass(frozen=True)
class Broker:
    """A broker, with what it takes to be let in."""

    place: Place
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


def broker_at(
    place: str,
    user: str | None = None,
    password_file: Path | None = None,
    tls: bool = False,
    authority: Path | None = None,
) -> Broker:
    """Returns the broker that the options name. The password is the file's first line, or else in the environment."""
    if password_file and not user:
        raise InputError(Diagnostic("bad-login", "a password needs a user", suggestion="add --mqtt-user NAME"))
    password = read_text(password_file).partition("\n")[0] if password_file else os.environ.get(PASSWORD_VARIABLE)
    if user and not all(text.isprintable() and len(text) <= _MAX_LOGIN for text in (user, password or "")):
        message = f"user and password must be plain text of at most {_MAX_LOGIN:,} characters"
        raise InputError(Diagnostic("bad-login", message))
    context = _trusting(authority) if tls or authority else None
    return Broker(place_of(place, 8883 if context else 1883), user, password if user else None, context)


def _trusting(authority: Path | None) -> ssl.SSLContext:
    """Returns settings that check the broker's certificate and name, by this authority or else by the system's."""
    try:
        return ssl.create_default_context(cafile=authority)
    except OSError as error:
        cause = "it holds no certificate in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(Diagnostic("unreadable", f"cannot be read: {cause}", Location(str(authority)))) from None
