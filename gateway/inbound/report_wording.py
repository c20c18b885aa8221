"""Judging a report that is written only for people, by what such reports have in common.

Taking a delay for a bounce makes the operator send twice, and the reverse hides a lost document. So where the signs
disagree there is no verdict, and a person reads the message.
"""

import re
from functools import cached_property

from gateway.inbound.fates import Kind, tidy


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


_AWAY_SUBJECT = _any_of(
    r"^\W*(auto(matic|mated)?[- _]?(reply|respon|antwort)|auto:|automatische antwort|réponse automatique)",
    r"^\W*(автоответ|автоматический ответ)|out of (the )?office|вне офиса|в отпуске",
)
_AWAY = _any_of(
    r"out of (the )?office|\bon (vacation|holiday|(\w+ )?leave)|\b(i am|i'm|i will be) (currently )?(away|out|back)",
    r"в отпуске|в командировке|вне офиса|отсутствую|на больничном",
)
_REPLY_SUBJECT = _any_of(r"^\W*(re|fwd?|aw|ha|на|отв|ответ)(\[\d+\])? ?:")
_FAILED_SUBJECT = _any_of(
    r"undeliver|non[- ]?deliver|(not|n't)( be)? delivered|returned (mail|to sender)|returning (message )?to sender",
    r"(delivery|mail|message|notification)\W+(\w+ )?(fail|error|rejected)|fail(ure|ed)\W+(notice|deliver|mail)",
    r"не удается доставить|не ?доставлен|(ошибка|сбой) доставки|unzustellbar|non remis|no se puede entregar",
    "エラー|退信",
)
_DELAYED_SUBJECT = _any_of(
    r"\bdelay(ed)?\b|not yet been delivered|still being retried|^\W*warning\b|\bwarning\W*$|verzöger|retardé|遅延|延迟",
    r"доставка (отложена|задерж)|задержк\w+ (в |при )?доставк|(письмо|сообщение) (задерж|отложен)",
)
_FAILED = _any_of(
    r"undeliver|(\bnot|n't|cannot|unable|fail(ed|ure))( to| be| been| being| able){0,3} (deliver|reach|sen[dt]\b)",
    r"delivery( \S+){0,8} (failed|aborted)|delivery (failure|problem)|(error|problems?) (\w+ ){0,4}deliver",
    r"fatal (delivery )?error|(failed|rejected) (recipient|address)|address(es|\(es\))? failed",
    r"(message|mail|letter)( \S+){0,6} (rejected|refused|returned|blocked|bounced)|did(n't| not) (get|go) through",
    r"не (было |может быть |могло быть )?доставлен|недоставлен|(не уда\w+|невозможно|не смог\w*) (\w+ )?достав",
    r"(ошибка|сбой) (при )?доставк|(письмо|сообщение) (было )?отклонено",
    r"nicht zugestellt|pas pu [eê]tre (remis|d[eé]livr)|no se (ha podido|pudo) entregar",
    r"(送信|配信)(でき(ませ|な)|に失敗)|无法(发送|送达|投递)",
)
_BAD_MAILBOX = _any_of(
    r"(user|mailbox|recipient|address|account|host|domain)( \S+){0,4} (unknown|not (found|known|listed)|disabled)",
    r"(unknown|invalid|no such|no(t a)? valid|bad|unroute?able|unusable)( \w+){0,2} "
    r"(user|mailbox|recipient|address|host)",
    r"does(n't| not) exist|mail ?(box|folder) (is )?(full|unavailable)|over (\w+ )?quota|quota (exceed|violat)",
    r"(пользовател|ящик|адрес|получател)\w* (\S+ )?(не найден|не существует|переполнен|заблокирован)",
)
_FINAL = _any_of(
    r"(?<!not a )permanent(ly)? (fatal |delivery )?(error|failure)|failed permanently",
    r"(given|gave|(?<!before )giving) up",
    r"no (further|more) (delivery )?attempts|(will not|won't|not going to) (be )?(continue |re)?(try|tried)",
    r"stopped trying|retry time(out)? (exceeded|limit)|(message|time) (has )?expired|in the queue too long",
    r"been (removed|deleted) from the (\w+ )?queue",
    r"постоянная ошибка|попыт\w+ (\w+ ){0,2}(прекращен|не будет)|больше не буд",
)
_STILL_TRYING = _any_of(
    r"(will|shall|'ll) (be |still |automatically )*(continu|keep \w+ing|retr[yi]|try\b|re-?attempt|made for)",
    r"will attempt (to )?(re-?)?(deliver|send|again)|(?<!no )(further|more) attempts will be made",
    r"still (trying|being|in the queue|undelivered|queued)|not yet been|not been delivered yet|n't been delivered yet",
    r"(only|just) a (temporary|warning)|warning (message )?only|advisory.only|(not|n't|no) (need|have) to re-?send",
    r"(kept|remains?) (in|on) (the|our) (\w+ )?queue|attempts (\w+ ){0,4}continue",
    r"попыт\w+ (\w+ ){0,3}(продолж|повтор)|(продолж|повтор)\w+ (\w+ )?попыт|будет (пытаться|повтор)",
    r"(ещ[её]|пока) не (было |удалось )?достав|(только|лишь) предупреждени|повторно (\w+ ){0,2}не (нужно|требуется)",
    r"weiter(hin)? versuch|再送を",
)
_DELAYED = _any_of(
    r"\b(is|been|being|delivery) (\w+ )?(delayed|postponed)\b",
    r"доставка (\S+ ){0,4}(отложена|задерж)|(письмо|сообщение) (задерж|отложен)",
)
_PASSING = _any_of(r"\b(delayed|deferred|temporar(y|ily)|quarantined?|held|moderat\w+)\b", "временн|карантин")
_ARRIVED = _any_of(
    r"successfully (been )?(delivered|relayed)|(was|has been) (delivered|relayed|read)|delivered successfully",
    r"delivery (\w+ ){0,6}(is complete|succeeded|was successful)",
    r"успешно доставлен|(?<!не )(было|письмо|сообщение) (доставлено|прочитано)|доставка (\w+ ){0,5}выполнена",
)
# A reply code counts beside an enhanced status, or where a server is quoted. Elsewhere it may be a telephone number.
_SMTP_REPLY = re.compile(
    r"(?:(?<![\w.-])([45])[0-5]\d[ :#-]{1,3}[45]\.\d{1,3}\.\d{1,3}\b|[(#]([45])\.\d\.\d{1,3}\b(?!\.\d)"
    r"|(?:^|[:>\]]|said|code)[ \t]{0,12}([45])[0257]\d(?=[ :-]+[a-z<\"(]|\]))",
    re.IGNORECASE | re.MULTILINE,
)


class Wording:
    def __init__(self, subject: str, text: str) -> None:
        self._subject = subject
        self._replies = list(_SMTP_REPLY.finditer(text))
        # Addresses and links are not wording: a mailbox may be called vacation@ or undeliverable@.
        words = text.replace("’", "'").split()
        self._text = " ".join("_" if "@" in word or "://" in word else word[:100] for word in words)

    @property
    def detail(self) -> str:
        """The other server's reply if it is quoted, and otherwise the subject."""
        if not (quoted := self._permanent_replies or self._replies):
            return tidy(self._subject or self._text[:200])
        start = quoted[0].start(quoted[0].lastindex or 0)
        return tidy(quoted[0].string[start : start + 200].partition("\n\n")[0])

    @property
    def is_away(self) -> bool:
        """Whether a person's mailbox says that they are absent."""
        if _AWAY_SUBJECT.search(self._subject):
            return True
        return bool(_AWAY.search(self._text)) and not (self.has_failed_subject or self._permanent_replies)

    @cached_property
    def has_failed_subject(self) -> bool:
        found = _FAILED_SUBJECT.search(self._subject) or _BAD_MAILBOX.search(self._subject)
        return bool(found) and not _REPLY_SUBJECT.match(self._subject)

    @property
    def quotes_refusal(self) -> bool:
        return bool(self._permanent_replies)

    @cached_property
    def tells_of_failure(self) -> bool:
        in_text = self._permanent_replies or _FAILED.search(self._text) or _BAD_MAILBOX.search(self._text)
        return bool(in_text) or self.has_failed_subject or self._is_final

    def verdict(self) -> Kind | None:
        """BOUNCE, DELAY, or OTHER for word of success, which proves nothing in free text. None if it is unclear."""
        if _STILL_TRYING.search(self._text):
            return None if self._is_final else Kind.DELAY
        if _ARRIVED.search(self._text):
            return None if self.tells_of_failure else Kind.OTHER
        is_permanent = self._is_final or self.quotes_refusal
        if _DELAYED_SUBJECT.search(self._subject) and not _BAD_MAILBOX.search(self._subject):
            return None if is_permanent else Kind.DELAY
        if _DELAYED.search(self._text) and not is_permanent:
            return None if self.has_failed_subject else Kind.DELAY
        if is_permanent or self.has_failed_subject:
            return Kind.BOUNCE
        may_pass = _PASSING.search(self._text) or self._replies
        return Kind.BOUNCE if self.tells_of_failure and not may_pass else None

    @cached_property
    def _is_final(self) -> bool:
        return bool(_FINAL.search(self._text))

    @cached_property
    def _permanent_replies(self) -> list[re.Match[str]]:
        return [each for each in self._replies if "5" in each.groups()]
