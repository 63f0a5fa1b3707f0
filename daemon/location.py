"""Where the store of a watched folder lives."""

import hashlib
import os
import re
from pathlib import Path

import platformdirs


def store_folder(folder: Path, state: Path | None = None) -> Path:
    """One subfolder for each watched folder, under `state`, MISCLOSE_STATE or the user's state directory."""
    watched = Path(os.path.realpath(folder))
    chosen = state or os.environ.get("MISCLOSE_STATE") or platformdirs.user_state_dir("misclose")
    parent = Path(os.path.realpath(Path(chosen).expanduser()))
    label = re.sub(r"[^A-Za-z0-9]+", "-", watched.name).strip("-")[:40] or "folder"
    digest = hashlib.sha256(os.fsencode(watched)).hexdigest()[:12]
    # A hidden name keeps a store inside the watched folder from being taken for input by any command.
    hidden = "." if parent.is_relative_to(watched) else ""
    return parent / f"{hidden}{label}-{digest}"
