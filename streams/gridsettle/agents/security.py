"""TLS and SASL SCRAM towards Kafka. No message here repeats what was typed, since a secret may be in any of it."""

import ssl
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from aiokafka import errors

from gridsettle.model.refusal import Refusal

MECHANISMS = ("SCRAM-SHA-512", "SCRAM-SHA-256")


@dataclass(frozen=True)
class Scram:
    user: str = field(repr=False)
    password: str = field(repr=False)
    mechanism: str = MECHANISMS[0]


@dataclass(frozen=True)
class Security:
    tls: ssl.SSLContext | None = None
    scram: Scram | None = None

    def client_options(self) -> dict[str, Any]:
        """For any client of aiokafka."""
        transport = "SSL" if self.tls else "PLAINTEXT"
        if not self.scram:
            return {"security_protocol": transport, "ssl_context": self.tls}
        return {
            "security_protocol": f"SASL_{transport}",
            "ssl_context": self.tls,
            "sasl_mechanism": self.scram.mechanism,
            "sasl_plain_username": self.scram.user,
            "sasl_plain_password": self.scram.password,
        }


def tls_context(ca: Path | None, certificate: Path | None, key: Path | None) -> ssl.SSLContext:
    """Checks the broker's certificate and name, against `ca` alone or else the system's authorities."""
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise Refusal(f"--kafka-ca: {_unusable(error, 'a certificate in PEM')}") from None
    if certificate:
        try:
            context.load_cert_chain(certificate, key, _refuse_to_prompt)
        except OSError as error:
            cause = _unusable(error, "a certificate and its own key, in PEM")
            raise Refusal(f"--kafka-cert, --kafka-key: {cause}") from None
    return context


def lasting_cause(error: BaseException | None) -> str | None:
    """Why a connection failed, where trying again cannot help."""
    match error:
        case None:
            return None
        case ssl.SSLCertVerificationError():
            return f"has a certificate that is not trusted ({error.verify_message}); check --kafka-ca and --broker"
        case ssl.SSLError() if "ALERT" in (reason := str(getattr(error, "reason", ""))):
            return f"refuses the TLS connection ({reason}); check --kafka-cert"
        case errors.SaslAuthenticationFailed():
            return "refuses the user name or the password"
        case errors.UnsupportedSaslMechanismError():
            return "does not offer this SASL mechanism; check --kafka-mechanism"
        case errors.IllegalSaslStateError():
            return "takes no user name on this port; leave out --kafka-user"
    return lasting_cause(error.__cause__)


def denial(operation: str, kind: str, names: Collection[str]) -> str:
    """Names the ACL that is missing. `kind` is topic or group."""
    return f"Kafka denies this user {operation} on the {kind}{'s' * (len(names) > 1)} {', '.join(sorted(names))}"


def _unusable(error: OSError, wanted: str) -> str:
    return f"give {wanted}" if isinstance(error, ssl.SSLError) else f"cannot be read: {error.strerror}"


def _refuse_to_prompt() -> NoReturn:
    raise Refusal("--kafka-key: the key is encrypted; give one without a passphrase, readable by this user alone")
