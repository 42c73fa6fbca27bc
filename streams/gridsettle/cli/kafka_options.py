"""The options that say how to reach Kafka."""

import os
from pathlib import Path

import click

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.security import BEARER, MECHANISMS, Password, Security, Token, tls_context
from gridsettle.cli import options
from gridsettle.model.refusal import Refusal

# Never a flag: other users of the machine can see a command line.
_PASSWORD_VARIABLE = "GRIDSETTLE_KAFKA_PASSWORD"
_OTHER_MECHANISMS = f"{', '.join(MECHANISMS[1:-1])} or {MECHANISMS[-1]}"


def _file(name: str, meaning: str) -> options.Decorator:
    return click.option(name, metavar="FILE", type=click.Path(readable=False, path_type=Path), help=meaning)


def cluster(*, required: bool = False, prefix: str = "gridsettle") -> options.Decorator:
    """Gives the command `cluster`, which is None without --broker."""
    return options.gathered(
        "cluster",
        _cluster,
        click.option("--broker", required=required, metavar="HOST:PORT", help="A Kafka broker to connect to."),
        click.option(
            "--prefix", default=prefix, metavar="NAME", help="Topics are named NAME.readings, and so on."
        ),
        options.flag("--kafka-tls", help="Use TLS. Implied by --kafka-ca and --kafka-cert."),
        _file("--kafka-ca", "The authority to trust in place of the system's, in PEM."),
        _file("--kafka-cert", "A client certificate, in PEM."),
        _file("--kafka-key", "Its key, unless that is in the same file."),
        click.option("--kafka-user", metavar="NAME", help="Log in with SASL, and a password."),
        _file("--kafka-password-file", f"Holds the password or token; without it, {_PASSWORD_VARIABLE} does."),
        click.option("--kafka-mechanism", default=MECHANISMS[0], metavar="NAME", help=f"Or {_OTHER_MECHANISMS}."),
    )


def _cluster(
    broker: str | None,
    prefix: str,
    kafka_tls: bool,
    kafka_ca: Path | None,
    kafka_cert: Path | None,
    kafka_key: Path | None,
    kafka_user: str | None,
    kafka_password_file: Path | None,
    kafka_mechanism: str,
) -> Cluster | None:
    if not broker:
        return None
    if kafka_key and not kafka_cert:
        raise Refusal("--kafka-key: needs --kafka-cert")
    login = _login(kafka_user, kafka_password_file, kafka_mechanism.upper())
    tls = tls_context(kafka_ca, kafka_cert, kafka_key) if kafka_tls or kafka_ca or kafka_cert else None
    return Cluster(broker, prefix, Security(tls, login))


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
