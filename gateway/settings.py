"""Settings: edo.toml in the home, overridden by EDO_SECTION__KEY. config/edo.toml explains each."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from string import Template
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from formcatalog.forms import Role, as_role
from gateway.errors import Refusal
from gateway.text import mail_address, web_address

MIB = 1 << 20
SUBJECT_FIELDS = ("form", "title", "filename", "party", "period", "id")


def _checked_by(check: Callable[[str], str]) -> AfterValidator:
    def validate(text: str) -> str:
        try:
            return text and check(text)
        except Refusal as refusal:
            raise ValueError(refusal.message.rstrip(".")) from None

    return AfterValidator(validate)


_Address = Annotated[str, _checked_by(mail_address)]
_Addresses = Annotated[str, _checked_by(lambda text: ",".join(mail_address(one) for one in text.split(",") if one))]
_Url = Annotated[str, _checked_by(web_address)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class GatewaySettings(Section):
    role: Annotated[str, AfterValidator(lambda code: as_role(code.strip().lower()))] = Role.ATS
    code: str | None = None
    name: str = "АО «АТС»"
    max_document_mib: int = Field(default=2048, gt=0)
    processes: int | None = Field(default=None, ge=1, le=16)
    proxy: _Url | None = None


class CarrierSettings(Section):
    connections: int = Field(default=4, ge=1, le=32)
    timeout_seconds: float = Field(default=120, gt=0)
    max_message_mib: float = Field(default=100, gt=0)
    retry_initial_seconds: float = Field(default=60, ge=0)
    retry_max_seconds: float = Field(default=3600, gt=0, le=86400)
    retry_give_up_hours: float = Field(default=72, ge=0)


class RelaySettings(CarrierSettings):
    host: str | None = None
    port: int | None = Field(default=None, gt=0, lt=65536)
    sender: _Address | None = None
    tls: Literal["starttls", "implicit", "none"] = "starttls"
    ca_file: Path | None = None
    username: str | None = None
    password: SecretStr | None = None
    helo: str | None = Field(default=None, pattern=r"^(\[[\w.:]+\]|[A-Za-z0-9.-]{1,253})$")
    subject: str = "$form: $title"
    read_notice: bool = False
    max_per_second: float | None = Field(default=None, gt=0)

    @property
    def usual_port(self) -> int:
        return self.port or {"starttls": 587, "implicit": 465, "none": 25}[self.tls]

    @field_validator("subject")
    @classmethod
    def _subject_names_known_fields(cls, subject: str) -> str:
        template = Template(subject)
        if not template.is_valid() or not set(template.get_identifiers()) <= set(SUBJECT_FIELDS):
            raise ValueError("the template may use only $" + ", $".join(SUBJECT_FIELDS))
        return subject


class SoapSettings(CarrierSettings):
    max_message_mib: float = Field(default=32, gt=0, le=45)  # in base64 it must fit the XML parser's limit


class InboundSettings(Section):
    host: str = "127.0.0.1"
    port: int | None = Field(default=None, ge=0, lt=65536)
    protocol: Literal["smtp", "lmtp"] = "smtp"
    addresses: list[_Address] = []
    tls_cert: Path | None = None
    tls_key: Path | None = None
    max_message_mib: float = Field(default=100, gt=0)
    max_per_minute: int = Field(default=6000, gt=0)


class ImapSettings(Section):
    host: str | None = None
    port: int | None = Field(default=None, gt=0, lt=65536)
    tls: Literal["starttls", "implicit", "none"] = "implicit"
    ca_file: Path | None = None
    username: str | None = None
    password: SecretStr | None = None
    folder: str = "INBOX"
    poll_seconds: float = Field(default=30, ge=1)
    delete: bool = False


class FolderSettings(Section):
    outbox: Path = Path("outbox")
    inbox: Path = Path("inbox")
    settle_seconds: float = Field(default=5, ge=0)


class ReceiptSettings(Section):
    working_days: int = Field(default=3, ge=1, le=60)


class ArchiveSettings(Section):
    count_from_next_year: bool = False
    reread_mib_per_minute: int = Field(default=64, ge=0)
    checkpoint_copies: Path | None = None


class KeySettings(Section):
    passphrase: SecretStr | None = None
    pin: SecretStr | None = None


class SignerSettings(Section):
    sign: list[str] = Field(min_length=1)
    decrypt: list[str] | None = None
    encrypt: list[str] | None = None
    timeout_seconds: float = Field(default=60, gt=0)
    concurrency: int = Field(default=1, ge=1, le=64)


class GostSettings(Section):
    backend: Literal["auto", "engine", "gcrypt"] = "auto"


class TrustSettings(Section):
    require_crl: bool = False
    crl_urls: list[_Url] = []
    ocsp_urls: list[_Url] = []
    crl_refresh_hours: float = Field(default=6, gt=0)


class TimestampSettings(Section):
    url: _Url | None = None
    timeout_seconds: float = Field(default=5, gt=0)


class CalendarSettings(Section):
    presidential_days_off: bool = False


class DeadlineSettings(Section):
    warn_working_days: int = Field(default=2, ge=0, le=60)


class AlertSettings(Section):
    to: _Addresses | None = None  # parted by commas

    @property
    def addresses(self) -> list[str]:
        return self.to.split(",") if self.to else []


class HttpSettings(Section):
    url: _Url | None = None
    host: str = "127.0.0.1"
    port: int = Field(default=8080, ge=0, lt=65536)
    inner_host: str = "127.0.0.1"
    inner_port: int | None = Field(default=None, ge=0, lt=65536)
    proxies: list[str] = []
    proxy_secret: SecretStr | None = Field(default=None, min_length=16)
    max_upload_mib: int = Field(default=1024, gt=0)
    session_hours: float = Field(default=12, gt=0)


class LogSettings(Section):
    format: Literal["logfmt", "json"] = "logfmt"


class LocationSettings(Section):
    url: str | None = None


class StorageSettings(LocationSettings):
    endpoint: _Url | None = None
    region: str = "us-east-1"
    access_key: str | None = None
    secret_key: SecretStr | None = None


class ClusterSettings(Section):
    dead_after_seconds: float = Field(default=30, ge=1)


class Settings(Section):
    gateway: GatewaySettings = GatewaySettings()
    mail: RelaySettings = RelaySettings()
    aspmailer: RelaySettings = RelaySettings()
    soap: SoapSettings = SoapSettings()
    inbound: InboundSettings = InboundSettings()
    imap: ImapSettings = ImapSettings()
    folders: FolderSettings = FolderSettings()
    receipts: ReceiptSettings = ReceiptSettings()
    archive: ArchiveSettings = ArchiveSettings()
    keys: KeySettings = KeySettings()
    signers: dict[str, SignerSettings] = {}
    gost: GostSettings = GostSettings()
    trust: TrustSettings = TrustSettings()
    timestamp: TimestampSettings = TimestampSettings()
    calendar: CalendarSettings = CalendarSettings()
    deadlines: DeadlineSettings = DeadlineSettings()
    alerts: AlertSettings = AlertSettings()
    http: HttpSettings = HttpSettings()
    log: LogSettings = LogSettings()
    database: LocationSettings = LocationSettings()
    storage: StorageSettings = StorageSettings()
    cluster: ClusterSettings = ClusterSettings()

    @model_validator(mode="before")
    @classmethod
    def _aspmailer_defaults_to_mail(cls, values: dict[str, Any]) -> dict[str, Any]:
        mail, own = values.get("mail", {}), values.get("aspmailer", {})
        if isinstance(mail, dict) and isinstance(own, dict):
            values["aspmailer"] = mail | own
        return values


class _WithEnvironment(BaseSettings, Settings):
    model_config = SettingsConfigDict(env_prefix="EDO_", env_nested_delimiter="__", extra="forbid", frozen=True)

    @classmethod
    def settings_customise_sources(cls, settings_cls: type[BaseSettings], *_: Any, **sources: Any) -> Any:
        return sources["env_settings"], sources["init_settings"]  # the environment outranks the file


def has_any(path: Path) -> bool:
    """Whether a settings file sets anything."""
    return path.exists() and any(tomllib.loads(path.read_text("utf-8-sig")).values())


def load_settings(path: Path) -> Settings:
    try:
        written = tomllib.loads(path.read_text("utf-8-sig")) if path.exists() else {}
        return _WithEnvironment(**written)
    except UnicodeDecodeError:
        raise Refusal("bad_settings.encoding", path=path) from None
    except ValidationError as error:
        # Only the first fault, and never the value: it may be a password.
        fault = error.errors()[0]
        name = ".".join(map(str, fault["loc"]))
        if fault["type"] == "extra_forbidden":
            raise Refusal("bad_settings.unknown", name=name, path=path) from None
        raise Refusal("bad_settings.value", name=name, cause=fault["msg"], path=path) from None
    except ValueError as error:
        raise Refusal("bad_settings.syntax", path=path, cause=error) from None
