"""What all sections of the settings share."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from invopt.runtime.errors import suggest


class Section(BaseModel):
    """Frozen, and strict about keys: a misspelt one must not leave a default in force.

    The docstring under a key is its description, from which the manual's reference is made.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                cure = suggest(key, cls.model_fields) or f" Known: {', '.join(cls.model_fields)}."
                raise ValueError(f"unknown key {key!r}.{cure}")
        return values
