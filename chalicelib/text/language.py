"""Which language a text is in, as a lower-case ISO 639 code."""

import functools

_TEXT_READ = 1000
# Below this many letters a source's own word is better than the detector's guess.
_SHORT_BYTES = 40
_RENAMED = {"iw": "he", "jw": "jv", "zh-Hant": "zh", "nb": "no", "nn": "no", "fil": "tl"}
_NOT_LANGUAGES = {"xx-Bugi", "xx-Goth", "tlh", "zzp"}


def detect(text: str, declared: str | None = None) -> str | None:
    """`declared` is a tag such as `en-GB`. Many feeds get it wrong, so it only settles doubt."""
    import pycld2

    try:
        reliable, size, guesses = pycld2.detect(text[:_TEXT_READ], isPlainText=True)
    except pycld2.error:
        # It refuses a text that holds a non-character.
        printable = "".join(c if c.isprintable() else " " for c in text[:_TEXT_READ])
        reliable, size, guesses = pycld2.detect(printable, isPlainText=True)
    found, claimed = known(guesses[0][1]), known(declared)
    return found if reliable and found and size >= _SHORT_BYTES else claimed or found


def known(tag: str | None) -> str | None:
    """The code of a tag's language, if it is one that can be detected."""
    code = (tag or "").strip().replace("_", "-").partition("-")[0].lower()
    code = _RENAMED.get(code, code)
    return code if code in names() else None


@functools.cache
def names() -> dict[str, str]:
    """In English, by code."""
    import pycld2

    codes = dict(pycld2.LANGUAGES)
    found: dict[str, str] = {}
    for name in pycld2.DETECTED_LANGUAGES:
        if codes[name] not in _NOT_LANGUAGES:
            found.setdefault(_RENAMED.get(codes[name], codes[name]), name.replace("_", " ").title())
    return found
