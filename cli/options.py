"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from misclose.engine.basics.problems import InputError

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of survey files.")]
Folders = Annotated[
    list[Path], typer.Argument(metavar="DIR...", help="A folder of survey files for each project.")
]
Paths = Annotated[list[Path], typer.Argument(metavar="PATH...", help="Survey files, or folders of them.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting, such as gnss.scale=10. Repeatable."),
]
State = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where runs are stored. Default: MISCLOSE_STATE, or your state folder."),
]
Poll = Annotated[
    bool, typer.Option("--poll", help="Look for changed files on a timer. Use it on a network share.")
]


def parse_overrides(options: list[str] | None) -> dict[str, Any]:
    from misclose.engine.settings.file import parse_override

    return dict(map(parse_override, options or ()))


def require_folder(folder: Path) -> Path:
    if not folder.is_dir():
        raise InputError("There is no such folder. Create it with misclose init.", str(folder))
    return folder.resolve()
