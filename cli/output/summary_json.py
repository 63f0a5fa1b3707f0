"""A run's summary as JSON."""

from typing import Any

import msgspec

from misclose.engine.result.summary import Summary

SCHEMA = 1


def summary_document(summary: Summary) -> dict[str, Any]:
    return {"schema": SCHEMA, **msgspec.to_builtins(summary)}
