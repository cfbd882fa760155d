from tests.flows.conftest import out, tables

__all__ = ["out", "tables"]
