"""The checks on --output. They come before the work, so that a slip costs no wait."""

from pathlib import Path

from mmpp_core.errors import InputError


def check_output(output: Path, source: str, what: str) -> None:
    """Refuse a file that cannot be made, or that is `source`, from which `what` is read."""

    try:
        target, read = output.expanduser(), Path(source).expanduser()
        writable = target.parent.is_dir() and not target.is_dir()
        same = target.exists() and read.exists() and target.samefile(read)
    except (OSError, RuntimeError):
        writable = same = False
    if not writable:
        raise InputError(
            f"Cannot write {str(output)!r}: --output must be a file in an existing folder."
        )
    if same:
        raise InputError(f"--output is the {what}'s own file, which would be lost. Choose another.")


def check_model_output(output: Path, source: str, what: str) -> None:
    """Refuse those too, and an ending that names no format of a model."""
    from mmpp_core.files import format_of

    try:
        format_of(output)
    except InputError as error:
        raise InputError(str(error).replace("The file", "--output", 1)) from None
    check_output(output, source, what)
