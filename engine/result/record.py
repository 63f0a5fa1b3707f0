import msgspec


class Record(msgspec.Struct, frozen=True, kw_only=True):
    """Part of a result. Stored runs are decoded into these, so a new field needs a default."""
