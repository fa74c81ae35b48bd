"""Proper names and attributed quotes, found by the shape of the text alone."""

import re

from chalicelib.curation.models import Quote

_UPPER = "A-ZÀ-ÖØ-ÞĆČĐĽŁŘŚŞŠŹŻŽ"
_WORD = rf"[{_UPPER}][^\W\d_]{{1,30}}(?:(?:-|['’](?!s\b))[^\W\d_]{{1,30}})?"
_JOINER = rf"(?:(?:of|de|da|del|van|von|der|al|bin|[{_UPPER}]\.) ){{0,2}}"
_NAME = rf"(?<![\w'’-]){_WORD}(?: {_JOINER}{_WORD}){{0,4}}\b"
_NAMES = re.compile(_NAME)
_SENTENCE_END = re.compile(r"[.…][\"”’)\]]?(?:\s|$)")
_NOT_A_NAME = frozenset(
    "a after also an and as at before but by dr for from he her his how i if in it its last "
    "meanwhile mr mrs ms next now of on one our prof read she since so that the their then there "
    "these they this to today we what when where while why with yesterday you "
    "monday tuesday wednesday thursday friday saturday sunday".split()
)
_MOST_NAMES = 60

_VERB = "(?:said|says|added|adds|explained|explains|wrote|writes|noted|notes|argued|warned)"
_TITLE = r"(?:(?:Dr|Mr|Mrs|Ms|Prof)\.? )?"
_QUOTED = re.compile(r'“([^“”\n]*)”|"([^"\n]*)"|(?<!\w)‘((?:[^‘’\n]|’(?=\w))*)’(?!\w)')
_SPEAKER_AFTER = re.compile(
    rf",? (?:(?:{_VERB}|according to) (?:[a-z]+ ){{0,3}}?(?<! to )(?<! in )(?<! on )(?<! at )"
    rf"{_TITLE}({_NAME})|{_TITLE}({_NAME})(?:, [^,.\n]{{1,60}},)? (?:{_VERB}|told)\b)"
)
_SPEAKER_BEFORE = re.compile(rf"({_NAME})(?:, [^,.\n]{{1,60}},)? {_VERB}[:,]? $")
_REACH = 160
_QUOTE_LENGTHS = range(20, 601)
_MOST_QUOTES = 10


def proper_names(text: str) -> list[str]:
    """Runs of two or more capitalised words, each once. Headlines are passed over."""
    sentences = (line for line in text.splitlines() if _SENTENCE_END.search(line))
    found = (_trimmed(name) for line in sentences for name in _NAMES.findall(line))
    return list(dict.fromkeys(name for name in found if " " in name))[:_MOST_NAMES]


def quotes(text: str) -> tuple[Quote, ...]:
    """English direct speech whose speaker is named beside it. "She said" names nobody."""
    known = proper_names(text)
    found = []
    for quoted in _QUOTED.finditer(text):
        words = (quoted[1] or quoted[2] or quoted[3] or "").strip().rstrip(",")
        if len(words) in _QUOTE_LENGTHS and (speaker := _speaker(text, *quoted.span())):
            full_name = next((name for name in known if name.endswith(f" {speaker}")), speaker)
            found.append(Quote(words, speaker if " " in speaker else full_name))
    return tuple(dict.fromkeys(found))[:_MOST_QUOTES]


def _speaker(text: str, start: int, end: int) -> str:
    if before := _SPEAKER_BEFORE.search(text, max(start - _REACH, 0), start):
        return _trimmed(before[1])
    # After a full stop, what follows is a new sentence.
    if text[end - 2] != "." and (after := _SPEAKER_AFTER.match(text, end, end + _REACH)):
        return _trimmed(after[1] or after[2])
    return ""


def _trimmed(name: str) -> str:
    """Without the words that are capitalised only because they open a sentence."""
    words = name.split()
    while words and words[0].lower() in _NOT_A_NAME:
        del words[0]
    return " ".join(words)
