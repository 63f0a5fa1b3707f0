"""Everything that one file of the folder holds: its own reading, and those of the files inside it if it is an archive."""

import hashlib

from misclose.engine.basics.problems import Problem
from misclose.engine.readers.archives import Member, unpacked
from misclose.engine.readers.registry import read_bytes
from misclose.engine.settings.sections import SETTINGS_FILE, Settings
from misclose.engine.survey.reading import Reading


def read_contents(path: str, data: bytes, settings: Settings, by_name: bool = False) -> list[Reading]:
    """The readings of a file, and then of the files inside it if it is an archive."""
    *inside, own = (_reading(member, settings, by_name) for member in unpacked(path, data))
    return [own, *inside]


def _reading(member: Member, settings: Settings, by_name: bool) -> Reading:
    is_settings = member.path.endswith(f"/{SETTINGS_FILE}")
    if not (member.archive or member.fault or is_settings):
        return read_bytes(member.path, member.data, settings, by_name)
    problems = [Problem(member.path, None, member.fault)] if member.fault else []
    if is_settings:
        message = f"These settings are not used. Only the {SETTINGS_FILE} at the top of the folder is read."
        problems.append(Problem(member.path, None, message, "note"))
    return Reading(
        member.path, hashlib.sha256(member.data).hexdigest(), member.archive or None, problems=tuple(problems)
    )
