from importlib.resources import files

from misclose.cli.options import Folder
from misclose.cli.output.streams import say
from misclose.engine.basics.problems import InputError
from misclose.engine.settings.sections import SETTINGS_FILE


def init(folder: Folder) -> None:
    """Write a commented misclose.toml, creating the folder if need be."""
    path = folder / SETTINGS_FILE
    if path.exists():
        raise InputError("This file exists already, and was not changed.", str(path))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(files("misclose.cli").joinpath("template.toml").read_bytes())
    except OSError as error:
        raise InputError(f"This file cannot be written: {error.strerror}.", str(path)) from error
    say(f"Wrote {path}. Put survey files beside it, and run: misclose tui {folder}")
