"""Telling whether a relay's 5xx refuses us, or only this recipient or this message.

The stage and the codes decide where they can. The wording decides the rest, because many relays keep back a refusal
of our host or address until RCPT, and then give it the same 5.7.1 as a refusal of the recipient.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto

from formcatalog.tables.text import guess_cyrillic
from gateway.text import printable

_LONGEST = 1000
_ENHANCED = re.compile(r"(?<![\d.])5\.\d{1,3}\.\d{1,3}(?!\.?\d)")
# Addresses, host names and links are taken out before the wording is read: a recipient may be called helo@ or relay@.
_NAMES = re.compile(r"https?://\S+|<[^<>\s]*>|[^\s<>:;,]+@[\w.-]+|\b[a-z0-9-]+(?:\.[a-z0-9-]+)+\b")

# Commands out of order or not understood, and the codes of RFC 4954 for a login that is missing or too weak.
_OUR_CODES = (502, 503, 530, 534, 535, 538, 555)
_OUR_STATUSES = re.compile(
    r"""5\.1\.[78]                              # the sender's address (RFC 3463)
    | 5\.7\.(8|9|11|14)                         # the login (RFC 4954, RFC 5248)
    | 5\.7\.(2[0-7])                            # our DKIM, SPF, reverse name or null MX (RFC 7372, RFC 7505)
    | 5\.7\.(54|57|60|64|139|6[0-4]\d|70[58])   # Exchange: relaying, login, "send as", a banned address
    | 5\.2\.252 | 5\.1\.90""",
    re.VERBOSE,
)
# The mailbox, the size or the content (RFC 3463); and Exchange's rules on who may write to one mailbox or group.
_THEIR_STATUSES = re.compile(r"5\.1\.([1-46]|10)|5\.2\.[1-4]|5\.3\.4|5\.6\.\d+|5\.7\.(12|124|13[346])")


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


_SIZE = _any_of(r"\bsize\b", r"too (big|large|long)", "размер", "слишком (больш|велик)")
_SENDER_IS_NO_USER = _any_of(r"sender\W+(address rejected|verif|unknown|user|mailbox)", r"(ящик|адрес) отправителя")
_US = _any_of(
    # our address
    r"\bsender('s)?( or from header)?( e-?mail)?( address| domain)?\W+(is |was |has been )?"
    r"(reject|refus|den[iy]|verif|unknown|invalid|block|blacklist|must|not |does ?n)",
    r"(invalid|unknown|bad|unverified|unroute?able|not local|unauthori[sz]ed|verify|domain of) sender",
    r"\bsend ?as\b|sendasdenied|not owned by|(mail from|from) (address|domain)|envelope[- ](sender|from)",
    r"(адрес|домен)\w* отправител|отправител\w+ (не |за(блок|прещ)|отклон)|(неверн|неизвестн|недопустим)\w+ отправител",
    # our greeting and our host
    r"\b(helo|ehlo)\b|client host|client (was |is )?(not|reject|block|denied)",
    r"reverse (dns|host|look|name)|\b(rdns|ptr|spf|dnsbl|rbl)\b|blocked using|cannot find your host",
    r"\b(your|sending|client|source|banned|dynamic) (ip|host|server|network)\b|\bip( address)? .{0,40}(block|list|ban)",
    r"is (listed|in a black ?list) (at|in|on|by)|(mail|connections?|access) from \W*(is )?(reject|refus|den|not )",
    r"ваш\w* (ip|сервер|хост)|ip[- ]адрес|обратн\w+ (зон|запис)",
    # the login and TLS
    r"authenticat|\bauth\b|\blog ?in\b|\bsasl\b|authori[sz]ation (is )?required|аутентифи|авториз",
    r"starttls|\b(tls|ssl)\b|encryption (is )?(required|needed)|must be encrypted|шифрован|защищ[её]нн\w+ соедин",
    # relaying
    r"\brelay(ing)?\b(?! recipient).{0,40}(denied|not (permit|allow|author|avail)|prohibit|disallow|forbid|reject)",
    r"\b(not|unable to|cannot|can't|won't|don't|no)( \w+){0,2} relay(ing)?\b(?! recipient)|rcpthosts|not a gateway",
    r"(пересылк|ретрансляци|релей)\w*.{0,30}(запрещ|не разреш|отклон)|(запрещ|отказ)\w*.{0,20}(пересылк|ретрансляц)",
    # our account
    r"(sending|sender|submission|relay) (quota|limit|rate)|лимит\w* (на )?отправ|отправка .{0,30}(заблок|запрещ)",
)
_ONE_RECIPIENT = _any_of(
    r"(user|mailbox|recipient) (is )?(unknown|not found|does ?n)|(unknown|no such) (local )?(user|mailbox|recipient)",
    r"(by|for|to) (the |this )(recipient|user|mailbox|group)\b|by recipient|recipient's|resolver\.rst",
    r"(пользовател|ящик|получател)\w* не (найден|существ)|нет такого|получателем",
)
_CONTENT = _any_of(r"\b(spam|virus|malware|content|attachment)", "спам|вирус|вложени")
_ACCESS_DENIED = _any_of(r"5\.7\.1\b.*access denied")


class Stage(Enum):
    SESSION = auto()  # the greeting, EHLO, STARTTLS and AUTH
    MAIL = auto()
    RCPT = auto()
    DATA = auto()


@dataclass(frozen=True)
class Reply:
    stage: Stage
    code: int
    text: str

    @property
    def is_permanent(self) -> bool:
        return 500 <= self.code < 600

    def __str__(self) -> str:
        return printable(f"{self.code} {self._words}")

    def refuses_us(self, *, skipped_login: bool = False) -> bool:
        """Whether any other message would be refused too. `skipped_login`: the relay offers a login that we lack."""
        if not self.is_permanent:
            return False
        if self.stage is Stage.SESSION or self.code in _OUR_CODES:
            return True
        status = found[0] if (found := _ENHANCED.search(self._words)) else ""
        words = _NAMES.sub(" ", self._words)
        if self.stage is Stage.MAIL:  # the relay knows nothing of the message yet, but for its size
            is_size = (
                status in ("5.3.4", "5.2.3") or _SIZE.search(words) or (self.code == 552 and not _US.search(words))
            )
            return not is_size
        if _OUR_STATUSES.fullmatch(status):
            return True
        if _THEIR_STATUSES.fullmatch(status) or _ONE_RECIPIENT.search(words):
            return bool(_SENDER_IS_NO_USER.search(words))
        if self.stage is Stage.DATA:
            return bool(_US.search(words)) and not _CONTENT.search(words)
        # Postfix says only "Access denied" both for a barred recipient and for a client that has not logged in.
        return bool(_US.search(words) or (skipped_login and _ACCESS_DENIED.search(self._words)))

    @property
    def _words(self) -> str:
        """On one line. Some Russian relays answer in windows-1251 or KOI8-R."""
        raw = self.text[:_LONGEST].encode(errors="surrogateescape")
        try:
            return " ".join(raw.decode().split())
        except UnicodeDecodeError:
            return " ".join(guess_cyrillic(raw).split())
