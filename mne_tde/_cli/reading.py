"""Opening the user's recording, and finding its events."""

import ast
import inspect
import re
from pathlib import Path
from typing import Any

import mne

from .._input.edf import SUFFIXES, read_header
from .._utils.checks import listing, suggest
from .._utils.messages import warn
from .console import UserError
from .formats import Reader, readers_for, require_fetched

_PARTS = (".eeg", ".dat", ".vmrk", ".fdt")  # Files that a header points to
_WORDS = {"true": True, "false": False, "none": None}


def parse_read_options(items: list[str] | None) -> dict[str, Any]:
    """Turn each KEY=VALUE into an option; a value that is no literal is text."""
    options = {}
    for item in items or []:
        key, equals, text = (part.strip() for part in item.partition("="))
        if not equals or not key.isidentifier():
            raise UserError(
                f"--read-option takes KEY=VALUE, as in data_format=int32; got {item!r}."
            )
        try:
            options[key] = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            options[key] = _WORDS.get(text.lower(), text)
    return options


def open_recording(path: Path, given: dict[str, Any], stim_channel: str | None) -> Any:
    """Open a file as Raw or else as Epochs, leaving the samples on disk if possible."""
    require_fetched([path, *(path.with_suffix(s) for s in _PARTS if path.name)])
    if not path.exists():
        nearby = path.parent.iterdir() if path.parent.is_dir() else ()
        hint = suggest(path.name, (file.name for file in nearby)) or " Check the path."
        raise UserError(f"There is no file {path}.{hint}")
    # The readers fail in every possible way on a damaged file.
    try:
        require_fetched(path.iterdir() if path.is_dir() else ())
        readers = readers_for(path, given)
        defaults = _slow_trigger(path, stim_channel)
    except UserError:
        raise
    except Exception as error:
        raise UserError(_explain(path, error, [])) from error
    errors = []
    for reader in _accepting(readers, given, path):
        try:
            data = _read(reader, reader.options | defaults | given)
            _read_the_end(data)
        except Exception as error:
            errors.append((error, _keys(reader)))
        else:
            return data
    cause, keys = min(errors, key=lambda failure: not _missing_package(failure[0]))
    raise UserError(_explain(path, cause, keys)) from cause


def _slow_trigger(path: Path, channel: str | None) -> dict[str, Any]:
    """Have MNE hold a slow trigger's levels; upsampling it as a signal would ring."""
    if channel is None or path.suffix.lower() not in SUFFIXES:
        return {}
    header = read_header(path)
    own = header.signal(channel)
    if own is None or own.rate == max(signal.rate for _, signal in header.signals):
        return {}
    usual = [
        name for name, _ in header.signals if name.lower() in ("status", "trigger")
    ]
    return {"stim_channel": list(dict.fromkeys([channel, *usual]))}


def _keys(reader: Reader) -> list[str]:
    return list(inspect.signature(reader.read).parameters)[1:]


def _accepting(
    readers: list[Reader], given: dict[str, Any], path: Path
) -> list[Reader]:
    fit = [r for r in readers if "kwargs" in _keys(r) or set(given) <= set(_keys(r))]
    if not fit:
        known = list(dict.fromkeys(key for reader in readers for key in _keys(reader)))
        unknown = [key for key in given if key not in known] or list(given)
        raise UserError(
            f"--read-option {unknown[0]} does not apply to {path}."
            f"{suggest(unknown[0], known)} Its options are {listing(known, 20)}."
        )
    return fit


def _read(reader: Reader, options: dict[str, Any]) -> Any:
    try:
        return reader.read(reader.path, **options)
    except Exception as error:
        undecodable = isinstance(error.__cause__ or error, UnicodeDecodeError)
        is_edf = reader.path.suffix.lower() in (".edf", ".bdf")
        if not (undecodable and is_edf) or "encoding" in options:
            raise
    data = reader.read(reader.path, **options, encoding="latin1")
    warn(
        f"The annotations of {reader.path} are not UTF-8, and were read as Latin-1. "
        "For another code page, add one such as --read-option encoding=cp1251."
    )
    return data


def _missing_package(error: Exception) -> str:
    if named := re.search(r"pip install (?:-U )?([\w.-]*\w)", str(error)):
        return named[1]
    return (
        (error.name or "").partition(".")[0] if isinstance(error, ImportError) else ""
    )


def _explain(path: Path, error: Exception, keys: list[str]) -> str:
    if package := _missing_package(error):
        return f"Reading {path} needs the package {package}: pip install {package}"
    text = str(error)
    if unknown := re.search(r"unexpected keyword argument '(\w+)'", text):
        return f"--read-option {unknown[1]} does not apply to {path}. Leave it out."
    if "data_format" in keys and re.search("(set|pass) data_format", text):
        return (
            f"{path} does not say whether its samples have 16 or 32 bits. Add "
            "--read-option data_format=int16 or --read-option data_format=int32; the "
            "wrong one scrambles the channels."
        )
    # These come from deep in a reader, in words that mean nothing to a user.
    if isinstance(error, AttributeError | LookupError | AssertionError):
        text = "its contents are not as expected"
    return (
        f"Cannot read {path} as Raw or Epochs ({_without_python(text, keys)}). Check "
        "that it is a complete recording, in a format that MNE reads. If its reader "
        "needs an option, add --read-option KEY=VALUE."
    )


def _without_python(text: str, keys: list[str]) -> str:
    """Spell the reader's options as flags, and drop tracebacks and function names."""
    text = re.sub(r'(?s)File ".*Error: |WARNING: mne\.io.*|Consider using .*', "", text)
    for key in keys:
        text = re.sub(rf"`*\b{key}=(\S*[\w'\"])`*", rf"--read-option {key}=\1", text)
        text = re.sub(rf"`+{key}`+", f"--read-option {key}=VALUE", text)
    return text.strip().strip(".")


def _read_the_end(data: Any) -> None:
    """Fail now on a file that was cut short, while the cause is still plain."""
    if isinstance(data, mne.io.BaseRaw):
        # MNE may warn that this sample is inexact, but it is not used.
        data.get_data([0], start=data.n_times - 1, verbose="error")
    elif len(data.events):
        data[-1].get_data([0])


def data_files(data: Any) -> list[Path]:
    """Name the files that hold the samples, which can differ from the one given."""
    names = getattr(data, "filenames", None) or [getattr(data, "filename", None)]
    return [Path(name) for name in names if name]
