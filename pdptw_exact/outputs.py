"""Writing a plan as data or as a picture, whichever the file's name asks for."""

from pathlib import Path
from typing import TYPE_CHECKING

from pdptw_exact import files
from pdptw_exact.checker import Report
from pdptw_exact.files.plans import OutputFormat
from pdptw_exact.files.text import FilePath
from pdptw_exact.files.writing import check_path, write_whole
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.instance import Instance
from pdptw_exact.model.plan import Plan
from pdptw_exact.model.result import Result
from pdptw_exact.model.validation import naming

if TYPE_CHECKING:
    from pdptw_exact.report.scene import Scene

_DATA = ("json", "csv", "sol")
_PICTURES = ("html", "png", "svg")


def _kind(path: FilePath, known: tuple[str, ...] = (*_DATA, *_PICTURES)) -> str:
    """Return the name's ending, if the path can be written."""
    with naming(path):
        check_path(path)
        kind = Path(path).suffix.lower().removeprefix(".")
        if kind not in known:
            endings = f".{', .'.join(known[:-1])} or .{known[-1]}"
            raise InputError(f"the name doesn't tell a format to write; end it in {endings}")
    return kind


def _is_data(path: FilePath, output_format: OutputFormat) -> bool:
    return output_format != "pdptw" or _kind(path) in _DATA


def check_writable(
    path: FilePath, instance: Instance, output_format: OutputFormat = "pdptw"
) -> None:
    """Raise the `InputError` that `write` would, before there is anything to lose."""
    if _is_data(path, output_format):
        files.check_writable(path, instance, output_format)


def check_drawable(path: FilePath) -> None:
    """Raise the `InputError` that `draw` would."""
    _kind(path, _PICTURES)


def write(
    result: Result | Report | Plan,
    path: FilePath,
    instance: Instance,
    *,
    format: OutputFormat = "pdptw",  # noqa: A002 - the keyword that users expect
) -> None:
    """Write a result, a report or a plan in the format of the path's ending.

    `.json`, `.csv` and `.sol` hold its data, and `.html`, `.png` and `.svg` its pictures.
    With `format="vroom"`, a `.json` file holds VROOM's answer: see docs/vroom.md.
    """
    if _is_data(path, format):
        files.write(result, path, instance, format=format)
    else:
        from pdptw_exact.report.scene import Scene

        draw(Scene(instance, result), path)


def draw(scene: "Scene", path: FilePath) -> None:
    """Write a page or a picture. Each loads only the library that it needs."""
    kind = _kind(path, _PICTURES)
    if kind == "html":
        from pdptw_exact.report.page import render

        content = render(scene).encode()
    else:
        from pdptw_exact.report.figures import compose, picture

        content = picture(compose(scene), kind)
    with naming(path):
        write_whole(path, content)
