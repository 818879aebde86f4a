"""What a label means: a non-answer, yes or no, a band, a date or a total."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

# Every pattern is matched against ``plain`` text: lower case, with no accents.
_CODE = r"(?:[(\[]?-?\d+[.:)\]]?\s*[-=]?\s+)?"
_MARKS = r"\.[a-z]?|[-?]*|n[/.]?a\.?|nan|null|<na>|#n/a|dk|k\.? ?a\.?|ns ?/ ?n[cr]|nsp"
_PHRASES = "|".join(
    [
        r"missing|unknown|refus(ed?|al)|declined?|inapplicable|unanswered|undisclosed|unspecified",
        r"(don.?t|do not|does not|doesn.?t|not) (know|remember|w(ish|ant) to).*|not sure|unsure",
        r"no (answer|response|reply|information|data)|non.?response|(prefer|(would )?rather) not.*",
        r"not (stated|applicable|ascertained|answered|reported|asked|available|given|disclosed)",
        r"not (specified|recorded|provided|collected|in universe)|can.?t (say|choose)|withheld",
        r"keine angaben?|weiss (ich )?nicht|(antwort |angabe )?verweigert|unbekannt|fehlend",
        r"trifft nicht zu|(je )?ne sai[st] pas|(sans|pas de|non).reponse|refus( de repondre)?",
        r"inconnue?|manquante?|non (renseigne|declare)e?|ne (souhaite|veut) pas.*",
        r"no (sabe|contesta|responde|consta|aplica|informa)|sin (respuesta|datos?|informacion)",
        r"desconocid[oa]|se niega.*|prefier[eo] no.*|nao (sabe|sei|respond\w+|informad[oa])",
        r"recus(a|ou)|ignorado|sem (resposta|declaracao)|non (sa|so|risponde|indicato)|rifiut\w+",
        r"weet (het )?niet|geen (antwoord|opgave)|wil (het )?niet.*|onbekend|weigering|geweigerd",
        r"ve[td] (ej|inte|ikke)|vill? (ej|inte|ikke).*|ej svar|(uppgift )?saknas|okan[dt]|vagrar",
        r"uoplyst|ukendt|uoppgitt|ukjent|ubesvart|(en|ei) (osaa sanoa|tieda|halua.*|vastausta)",
        r"nie wiem|odmowa( odpowiedzi)?|brak (danych|odpowiedzi)|trudno powiedziec|nevi[m]?",
        r"odmitl\w*|bez odpovedi|nem (tudja|tudom|valaszol\w*)|nu stiu|bilmiyor(um)?|cevap yok",
        r"не знаю|отказ( от ответа)?|затрудняюсь ответить|нет (ответа|данных)|δεν (ξερω|απαντω)",
        r"tidak (tahu|menjawab)|不知道|不清楚|拒绝回答|拒答|無回答|不明|不詳|لا اعرف|رفض",
    ]
)
_ONE = rf"(?:{_MARKS}|(?:{_PHRASES})(?: to (?:answer|say|state|respond)| answer| value| data)?)"
_NON_ANSWER = re.compile(rf"{_CODE}\(?{_ONE}(?:\s*(?:[/,;]| or )\s*{_ONE})?\)?\.?")
_MENTION = re.compile(rf"\b(?:{_PHRASES})\b")
_YES = re.compile(
    rf"{_CODE}(yes|y|true|t|ja|oui|si|sim|tak|kylla|ano|igen|evet|da|да|是"
    r"|wahr|vrai|verdadero|verdadeiro|vero|waar|sant|sann|sand)"
)
_NO = re.compile(
    rf"{_CODE}(no|n|false|f|nein|nej|nei|nee|non|nao|nie|ei|ne|nem|hayır|hayir|nu|нет|否"
    r"|falsch|faux|falso|onwaar|falskt?|usann)"
)
_BAND = re.compile(
    r"([<>≤≥]=?|under|over|(less|more) than) ?\d+|\d+ ?(\+|plus|(or|and) \w+|(-|–|to) ?\d+)|none"
)
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d{4}|\d\d)|\d\d?[- ]?[a-z]{3}[- ]?\d{4}"
    r"|\d\d?-[a-z]{3}-\d\d|[a-z]{3,9} \d\d?, \d{4})([ t]\d\d?:\d\d.*)?"
)
_TOTALS = (
    r"((grand|sub)[- ]?)?(total[est]?|totaal|totales)|(zwischen|gesamt|del)?sum(m[ae]|a)?|i ?alt"
    r"|(ins)?gesamt(ergebnis)?|yhteensa|razem|ogołem|celkem|osszesen|toplam|итого|всего|[合总總小][計计]"
)
_TOTAL = re.compile(rf"({_TOTALS}|overall|mean):?")
_SUMMARY = re.compile(rf"\b({_TOTALS})\b|^(all|alle|overall|ensemble|both|mean|average|median)\b")


def plain(label: Any) -> str:
    """Lower case, single spaces and no accents. SAS files hold their text as bytes."""
    text = label.decode("utf-8", "replace") if isinstance(label, bytes) else str(label)
    letters = unicodedata.normalize("NFKD", " ".join(text.split()).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _text(label: Any) -> bool:
    return isinstance(label, str | bytes)


def non_answers(labels: Iterable[Any]) -> list[Any]:
    """The labels that usually stand for a missing value."""
    return [v for v in labels if _text(v) and _NON_ANSWER.fullmatch(plain(v))]


def unranked(labels: Iterable[Any]) -> list[Any]:
    """The labels that cannot be income bands. "Refused treatment" is an answer, but no band."""
    patterns = _NON_ANSWER.fullmatch, _MENTION.search, _TOTAL.fullmatch
    return [v for v in labels if _text(v) and any(match(plain(v)) for match in patterns)]


def truth(label: Any) -> int | None:
    """1 for a word that means yes, 0 for one that means no, and otherwise None."""
    word = plain(label)
    return 1 if _YES.fullmatch(word) else 0 if _NO.fullmatch(word) else None


def is_band(label: Any) -> bool:
    """Whether the label is a range of counts, such as "3+" or "1-2"."""
    return _text(label) and bool(_BAND.fullmatch(plain(label)))


def is_date(label: Any) -> bool:
    return _text(label) and bool(_DATE.fullmatch(plain(label)))


def is_total(label: Any) -> bool:
    """Whether the label says "total" and nothing else."""
    return _text(label) and bool(_TOTAL.fullmatch(plain(label)))


def may_be_total(label: Any) -> bool:
    """Whether the label could head a summary, as "North total" and "All regions" do."""
    return _text(label) and bool(_SUMMARY.search(plain(label)))
