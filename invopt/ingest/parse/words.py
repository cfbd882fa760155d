"""A cell's word, reduced so that it can be looked up in a vocabulary."""

import re
import unicodedata


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def word_of(text: str) -> str:
    """Lower case, without accents, a closing point or ".0", and with "_" between words."""
    text = re.sub(r"([.,]0+|\.)$", "", without_accents(text).casefold().strip())
    return re.sub(r"(?<=\w)[\s'’-]+(?=\w)", "_", text)


def vocabulary(words: str) -> frozenset[str]:
    return frozenset(map(word_of, words.split()))


def words_of(text: str) -> str:
    """Spell "StockCount", "STOCK_COUNT" and "Stock count" alike."""
    bare = without_accents(text)
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", bare).casefold()))


def any_word(listed: str) -> re.Pattern[str]:
    """Finds these in `words_of` a text. A star is any letters, and _ a space or none."""
    forms = (word.replace("*", "[a-z]*").replace("_", " ?") for word in listed.split())
    return re.compile(rf"\b({'|'.join(forms)})\b")
