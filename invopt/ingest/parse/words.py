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
