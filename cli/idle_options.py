"""Warnings for options that have no effect. They go to standard error, and change neither output nor exit status."""

from collections.abc import Collection

from misclose.cli.options import parse_overrides
from misclose.cli.output.streams import tell
from misclose.engine.settings.file import parse_override
from misclose.engine.settings.ledger import Key, written
from misclose.engine.settings.sections import Settings

# Each of these lists the beginnings of settings' keys.
REPORT = ("project",)
MONITORING = (
    "monitor.base",
    "monitor.horizontal_mm",
    "monitor.vertical_mm",
    "monitor.learning_epochs",
    "monitor.drift_mm",
    "monitor.tolerance_mm",
    "monitor.silent_days",
    "events",
    "acknowledged",
)
TOLERANCES = (
    "gnss.repeat_tolerance_mm",
    "gnss.loop_tolerance_mm",
    "levelling.benchmark_tolerance_mm_per_sqrt_km",
    "accuracy.horizontal_mm",
    "accuracy.vertical_mm",
    "accuracy.relative",
)
# Only adjust has a verdict whose reasons can be accepted.
NOT_IN_STUDIES = (*REPORT, "accepted")


def warn_idle(option: str, reason: str) -> None:
    tell(f"Warning: {option} has no effect, because {reason}.")


def warn_idle_overrides(
    command: str,
    options: list[str] | None,
    unread: tuple[str, ...],
    settings: Settings | None = None,
    used: Collection[Key] = (),
    unjudged: tuple[str, ...] = (),
) -> None:
    """Names each --set that is repeated, whose key begins with one of `unread`, or that is not among the `used` keys.

    The last test needs `settings`. It passes over keys that begin with one of `unjudged`: those that the command
    names in its own output, or uses without saying so.
    """
    final = parse_overrides(options)
    for option in options or ():
        key, value = parse_override(option)
        if value != final[key]:
            warn_idle(f"--set {option}", "a later --set gives that setting another value")
        elif key.startswith(unread):
            warn_idle(f"--set {key}", f"misclose {command} does not use that setting")
        elif settings and not key.startswith(unjudged) and _is_unused(key, settings, used):
            warn_idle(f"--set {key}", f"misclose {command} does not use that setting on these files")


def _is_unused(key: str, settings: Settings, used: Collection[Key]) -> bool:
    """A list or a table is unused if all its items are. A setting that is at its default is never unused."""
    own = [
        one.key
        for one in written(settings)
        if f"{one.dotted}.".startswith(f"{key}.") or one.key == tuple(key.split(".", 1))
    ]
    return bool(own) and not any(one in used for one in own)
