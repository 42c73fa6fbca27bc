"""The options that say how to reach Kafka."""

import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.security import BEARER, MECHANISMS, Password, Security, Token, tls_context
from gridsettle.cli import options
from gridsettle.model.refusal import Refusal

# Never a flag: other users of the machine can see a command line.
_PASSWORD_VARIABLE = "GRIDSETTLE_KAFKA_PASSWORD"
_OTHER_MECHANISMS = f"{', '.join(MECHANISMS[1:-1])} or {MECHANISMS[-1]}"


def _file(name: str, meaning: str) -> Callable[[Callable[..., Any]], Any]:
    return click.option(name, metavar="FILE", type=click.Path(readable=False, path_type=Path), help=meaning)


def cluster(*, required: bool = False, prefix: str = "gridsettle") -> Callable[[Callable[..., Any]], Any]:
    """Gives the command `cluster`, which is None without --broker."""

    def decorate(command: Callable[..., Any]) -> Any:
        @options.broker(required=required)
        @click.option(
            "--prefix", default=prefix, metavar="NAME", help="Topics are named NAME.readings, and so on."
        )
        @click.option("--kafka-tls", is_flag=True, help="Use TLS. Implied by --kafka-ca and --kafka-cert.")
        @_file("--kafka-ca", "The authority to trust in place of the system's, in PEM.")
        @_file("--kafka-cert", "A client certificate, in PEM.")
        @_file("--kafka-key", "Its key, unless that is in the same file.")
        @click.option("--kafka-user", metavar="NAME", help="Log in with SASL, and a password.")
        @_file("--kafka-password-file", f"Holds the password or token; without it, {_PASSWORD_VARIABLE} does.")
        @click.option("--kafka-mechanism", default=MECHANISMS[0], metavar="NAME", help=f"Or {_OTHER_MECHANISMS}.")
        @wraps(command)
        def with_cluster(broker: str | None, prefix: str, **others: Any) -> Any:
            ours = {n.removeprefix("kafka_"): others.pop(n) for n in list(others) if n.startswith("kafka_")}
            return command(cluster=Cluster(broker, prefix, _security(**ours)) if broker else None, **others)

        return with_cluster

    return decorate


def _security(
    tls: bool,
    ca: Path | None,
    cert: Path | None,
    key: Path | None,
    user: str | None,
    password_file: Path | None,
    mechanism: str,
) -> Security:
    if key and not cert:
        raise Refusal("--kafka-key: needs --kafka-cert")
    login = _login(user, password_file, mechanism.upper())
    return Security(tls_context(ca, cert, key) if tls or ca or cert else None, login)


def _login(user: str | None, file: Path | None, mechanism: str) -> Password | Token | None:
    if mechanism not in MECHANISMS:
        raise Refusal(f"--kafka-mechanism: choose {MECHANISMS[0]}, {_OTHER_MECHANISMS}")
    password = _password(file)
    if mechanism == BEARER:
        if not password.strip():
            raise Refusal(
                f"--kafka-mechanism: {BEARER} needs a token, in {_PASSWORD_VARIABLE} or --kafka-password-file"
            )
        return Token(password, file)
    if user and not password:
        raise Refusal(f"--kafka-user: needs a password, in {_PASSWORD_VARIABLE} or --kafka-password-file")
    if password and not user:
        raise Refusal(
            f"--kafka-user: is needed, since a Kafka password is given; a token takes --kafka-mechanism {BEARER}"
        )
    return Password(user, password, mechanism) if user else None


def _password(file: Path | None) -> str:
    try:
        given = file.read_bytes() if file else os.fsencode(os.environ.get(_PASSWORD_VARIABLE, ""))
        return given.decode("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        # Without the path, which may be the password itself, typed in the wrong place.
        raise Refusal(f"--kafka-password-file: cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise Refusal("the Kafka password is not UTF-8 text") from None
