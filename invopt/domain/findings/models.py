"""How findings are stored in JSON: as strings under their own keys, and in full beside those."""

from typing import Any

from pydantic import BaseModel, SerializerFunctionWrapHandler, model_serializer, model_validator

from invopt.domain.findings.finding import Finding


class ModelWithFindings(BaseModel):
    """A field that holds a `Finding`, or a list of them, is written as text.

    The key `findings` holds the same fields with their codes and parameters. A file without that
    key gives findings with the code `uncoded`.
    """

    @model_validator(mode="before")
    @classmethod
    def _read_findings(cls, data: Any) -> Any:
        return data | data.get("findings", {}) if isinstance(data, dict) else data

    @model_serializer(mode="wrap")
    def _write_findings(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        data = serialize(self)
        findings = {}
        for name, value in self:
            if name in data and (text := _as_text(value)) is not None:
                if text:
                    findings[name] = data[name]
                data[name] = text
        return data | {"findings": findings}


def _as_text(value: object) -> str | list[str] | None:
    if isinstance(value, list) and value and isinstance(value[0], Finding):
        return list(map(str, value))
    return str(value) if isinstance(value, Finding) else None
