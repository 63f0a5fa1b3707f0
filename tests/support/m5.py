"""Writes simulated DiNi M5 records."""


def record(kind, block, *values, unit="m"):
    fields = [f"{name:<2} {value:>14.5f} {unit:<4}" for name, value in values]
    return "|".join(["For M5", "Adr     1", f"{kind:<3} {block:<27}", *[*fields, *[" " * 22] * 3][:3], " "])


def text(words, number=1):
    return record("TO", f"{words:<23}{number:>4}")


def point(name, *values, code="", unit="m"):
    return record("KD1", f"{name:>8}{code:<15}   1", *values, unit=unit)


def sight(kind, name, reading, distance=20.0, **options):
    return point(name, (kind, reading), ("HD", distance), **options)


def ending(name, dh, setups, back, fore):
    totals = record("KD2", f"{name:>8}{setups:>9}{1:>10}", ("Db", back), ("Df", fore))
    return [point(name, ("Sh", dh)), totals, text("End-Line")]
