"""`Finding`: one thing that a person must be told, with its code, parameters and remedy.

Each code is a table in one of the TOML files beside this module:

    [old_count]
    text = "{pairs:,} pairs have a count older than policy.max_stock_age_days."
    plain = "{pairs:,} pairs have a count that is too old."
    remedy = "Supply a newer count, or raise policy.max_stock_age_days."

`text` and `remedy` are for whoever runs invopt. `plain` is for a page's other readers, and is
needed only where `text` names a setting, a column or a command. All three are templates for
`str.format`. A parameter may be another finding, or a list of findings.
"""

import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple, Self

if TYPE_CHECKING:
    from pydantic_core import CoreSchema


class Template(NamedTuple):
    topic: str  # the name of its file
    text: str
    remedy: str = ""  # only a part of other findings has none
    plain: str | None = None


@cache
def catalogue() -> dict[str, Template]:
    """Every code's templates."""
    templates: dict[str, Template] = {}
    for file in sorted(files(__package__).iterdir(), key=lambda file: file.name):
        topic, _, suffix = file.name.partition(".")
        if suffix == "toml":
            for code, entry in tomllib.loads(file.read_text("utf-8")).items():
                if templates.setdefault(code, Template(topic, **entry)).topic != topic:
                    raise ValueError(f"The finding {code!r} is declared twice.")
    return templates


class Finding(str):
    """`Finding(code, **parameters)` fills the templates of that code.

    As a string it is the text and then the remedy, because the manifest's `warnings`, the commands'
    JSON and Python's warnings are strings. To add to one, make it a parameter of another finding:
    a string operation gives a plain string, without the code.

    Attributes:
        code: Its key in the catalogue. It never changes its meaning.
        parameters: The values in it, by name.
        text: What was found, for whoever runs invopt.
        plain: The same, without the names of settings, columns or commands.
        remedy: What to do about it.
    """

    code: str
    parameters: dict[str, Any]
    text: str
    plain: str
    remedy: str

    def __new__(cls, code: str, /, **parameters: Any) -> Self:
        template = catalogue()[code]

        def fill(wording: str, plain: bool = False) -> str:
            return wording.format_map({k: _worded(v, plain) for k, v in parameters.items()})

        return cls.stored(
            {
                "code": code,
                "parameters": parameters,
                "text": fill(template.text),
                "plain": fill(template.plain or template.text, plain=True),
                "remedy": fill(template.remedy),
            }
        )

    @classmethod
    def stored(cls, fields: Mapping[str, Any] | str) -> Self:
        """Rebuild a finding as it was worded then, whatever the catalogue says now.

        Args:
            fields: What `as_json` gave, or the bare message of a run that kept no codes.
        """
        if isinstance(fields, cls):
            return fields
        if isinstance(fields, str):
            fields = {"code": "uncoded", "parameters": {}, "text": fields, "plain": fields}
        finding = str.__new__(cls, f"{fields['text']} {fields.get('remedy', '')}".strip())
        vars(finding).update({"remedy": ""} | dict(fields))
        return finding

    def extended(self, addition: "Finding") -> Self:
        """The same code and remedy, with a sentence added to what was found.

        Args:
            addition: That sentence. It is also kept among the parameters, under its code.
        """
        added = {
            "parameters": self.parameters | {addition.code: addition},
            "text": f"{self.text} {addition.text}",
            "plain": f"{self.plain} {addition.plain}",
        }
        return self.stored(vars(self) | added)

    def as_json(self) -> dict[str, Any]:
        """Its attributes, with dates and paths among the parameters as text."""
        return vars(self) | {"parameters": _as_json(self.parameters)}

    def __reduce__(self) -> tuple[Any, ...]:
        return Finding.stored, (self.as_json(),)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> "CoreSchema":
        from pydantic_core import core_schema

        as_json = core_schema.plain_serializer_function_ser_schema(cls.as_json)
        return core_schema.no_info_plain_validator_function(cls.stored, serialization=as_json)


def distinct(findings: Iterable[Finding]) -> list[Finding]:
    """Drop repeats.

    Args:
        findings: In the order that the result keeps.
    """
    return list(dict.fromkeys(findings))


def _worded(value: Any, plain: bool) -> Any:
    if isinstance(value, Finding):
        return value.plain if plain else str(value)
    if isinstance(value, list) and all(isinstance(part, Finding) for part in value):
        return " ".join(_worded(part, plain) for part in value)
    return value


def _as_json(value: Any) -> Any:
    if isinstance(value, Finding):
        return value.as_json()
    if isinstance(value, Mapping):
        return {str(key): _as_json(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(part) for part in value]
    if hasattr(value, "dtype"):  # a NumPy number
        value = value.tolist()
    return value if isinstance(value, int | float | str | None) else str(value)
