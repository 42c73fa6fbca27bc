"""TLS and logins towards Kafka. No message here repeats what was typed, since a secret may be in any of it."""

import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from aiokafka import errors
from aiokafka.abc import AbstractTokenProvider

from gridsettle.model.refusal import Refusal

BEARER = "OAUTHBEARER"
MECHANISMS = ("SCRAM-SHA-512", "SCRAM-SHA-256", "PLAIN", BEARER)


@dataclass(frozen=True)
class Password:
    user: str = field(repr=False)
    password: str = field(repr=False)
    mechanism: str = MECHANISMS[0]


class Token(AbstractTokenProvider):  # type: ignore[misc]
    """Its file is read again for each connection, so that another program can renew it."""

    mechanism = BEARER

    def __init__(self, first: str, file: Path | None) -> None:
        self._last, self._file = first.strip(), file

    async def token(self) -> str:
        # The file may be absent or empty just as it is renewed. A pipe can be read only once.
        with suppress(OSError, UnicodeDecodeError):
            if self._file and self._file.is_file():
                self._last = self._file.read_text("utf-8-sig").strip() or self._last
        return self._last


@dataclass(frozen=True)
class Security:
    tls: ssl.SSLContext | None = None
    login: Password | Token | None = None

    def client_options(self) -> dict[str, Any]:
        """For any client of aiokafka."""
        transport = "SSL" if self.tls else "PLAINTEXT"
        if not (login := self.login):
            return {"security_protocol": transport, "ssl_context": self.tls}
        sasl = {
            "security_protocol": f"SASL_{transport}",
            "ssl_context": self.tls,
            "sasl_mechanism": login.mechanism,
        }
        if isinstance(login, Token):
            return sasl | {"sasl_oauth_token_provider": login}
        return sasl | {"sasl_plain_username": login.user, "sasl_plain_password": login.password}

    def exposure(self) -> str | None:
        """A warning, if the secret itself would travel unencrypted. SCRAM never sends it."""
        if self.tls or not self.login or self.login.mechanism.startswith("SCRAM"):
            return None
        secret = "token" if isinstance(self.login, Token) else "password"
        return f"{self.login.mechanism} without TLS sends the {secret} unencrypted; add --kafka-tls or --kafka-ca"

    def lasting_cause(self, error: BaseException | None) -> str | None:
        """Why a connection failed, where trying again cannot help."""
        has_token = isinstance(self.login, Token)
        match error:
            case None:
                return None
            case ssl.SSLCertVerificationError(verify_message=why):
                return f"has a certificate that is not trusted ({why}); check --kafka-ca and --broker"
            case ssl.SSLError() if "ALERT" in (reason := str(getattr(error, "reason", ""))):
                return f"refuses the TLS connection ({reason}); check --kafka-cert"
            case errors.SaslAuthenticationFailed() if has_token:
                return "refuses the token, which may have expired"
            case errors.SaslAuthenticationFailed():
                return "refuses the user name or the password"
            case errors.UnsupportedSaslMechanismError():
                return "does not offer this SASL mechanism; check --kafka-mechanism"
            case errors.IllegalSaslStateError() if has_token:
                return "takes no token on this port; leave out the token and --kafka-mechanism"
            case errors.IllegalSaslStateError():
                return "takes no user name on this port; leave out --kafka-user"
        return self.lasting_cause(error.__cause__)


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


def _unusable(error: OSError, wanted: str) -> str:
    return f"give {wanted}" if isinstance(error, ssl.SSLError) else f"cannot be read: {error.strerror}"


def _refuse_to_prompt() -> NoReturn:
    raise Refusal("--kafka-key: the key is encrypted; give one without a passphrase, readable by this user alone")
