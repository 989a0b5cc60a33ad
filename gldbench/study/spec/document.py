"""Reads YAML into plain values, remembering the line of each. It runs no code."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from gldbench.datafiles import decode_text
from gldbench.errors import InputError, refuse_lfs_pointer

# Round limits far beyond any real spec. A few lines of YAML aliases can expand to gigabytes.
MAX_BYTES = 200_000
MAX_VALUES = 100_000
MAX_DEPTH = 30
_STANDARD = "tag:yaml.org,2002:"

Location = tuple[str | int, ...]


@dataclass(frozen=True)
class Document:
    """The content of a spec, and where each part of it stands."""

    content: Any
    source: str = "the spec"
    lines: dict[Location, int] = field(default_factory=dict)

    def error(self, location: Location, message: str) -> InputError:
        """An error that names the file, the line and the key."""
        known = (location[:length] for length in range(len(location), -1, -1))
        line = next((f", line {self.lines[part]}" for part in known if part in self.lines), "")
        keys = ".".join(part for part in location if isinstance(part, str))
        return InputError(f"{self.source}{line}: {f'{keys}: ' if keys else ''}{message}")

    @contextmanager
    def at(self, location: Location) -> Iterator[None]:
        """Add the file and the line to any ``InputError``."""
        try:
            yield
        except InputError as error:
            raise self.error(location, str(error)) from error.__cause__


def read_document(path: Path) -> Document:
    """Read a YAML 1.2 file in any usual encoding."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    refuse_lfs_pointer(raw, path)
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES:,} bytes for a spec")
    # No-break spaces come with text that is pasted from a web page.
    text = decode_text(raw, str(path)).replace("\xa0", " ")
    reader = _Reader(str(path))
    return Document(reader.read(text), str(path), reader.lines)


class _Reader:
    def __init__(self, source: str) -> None:
        self.lines: dict[Location, int] = {}
        self._source = source
        self._yaml = YAML(typ="safe", pure=True)
        self._yaml.max_depth = 2 * MAX_DEPTH
        self._count = 0

    def read(self, text: str) -> Any:
        try:
            root = self._yaml.compose(text)
        except MarkedYAMLError as error:
            raise InputError(self._describe(error, text)) from None
        except (YAMLError, RecursionError, AssertionError) as error:
            raise InputError(f"{self._source} is not YAML that can be read: {error}") from None
        return None if root is None else self._value(root, (), 0)

    def _describe(self, error: MarkedYAMLError, text: str) -> str:
        line = error.problem_mark.line + 1
        message = f"{self._source}, line {line}: {error.problem}"
        if error.context_mark and error.context_mark.line + 1 != line:
            message += f", {error.context} from line {error.context_mark.line + 1}"
        has_tab = "\t" in "".join(text.split("\n")[line - 1 : line])
        advice = "Use spaces, not tabs" if has_tab else "Check the indentation, brackets and quotes"
        return f"{message}. {advice}."

    def _error(self, node: Node, message: str) -> InputError:
        return InputError(f"{self._source}, line {node.start_mark.line + 1}: {message}")

    def _value(self, node: Node, location: Location, depth: int) -> Any:
        self._count += 1
        if self._count > MAX_VALUES:
            raise self._error(node, f"aliases expand to over the limit of {MAX_VALUES:,} values")
        if depth > MAX_DEPTH:
            raise self._error(node, f"values nest deeper than the limit of {MAX_DEPTH} levels")
        self.lines.setdefault(location, node.start_mark.line + 1)
        kind = str(node.tag).removeprefix(_STANDARD)
        if isinstance(node, ScalarNode) and kind in ("str", "timestamp", "value"):
            return node.value
        if isinstance(node, ScalarNode) and kind in ("null", "bool", "int", "float"):
            try:
                return self._yaml.constructor.construct_object(node)
            except (ValueError, LookupError):
                raise self._error(node, f"{node.value[:40]!r} is not a valid {kind}") from None
        if kind == "seq" and isinstance(node, SequenceNode):
            return [
                self._value(item, (*location, i), depth + 1) for i, item in enumerate(node.value)
            ]
        if kind == "map" and isinstance(node, MappingNode):
            return self._mapping(node, location, depth)
        raise self._error(node, f"the tag {kind} is not allowed. A spec holds plain values only.")

    def _mapping(self, node: MappingNode, location: Location, depth: int) -> dict[str, Any]:
        content: dict[str, Any] = {}
        first_lines: dict[str, int] = {}
        for key, value in node.value:
            if not isinstance(key, ScalarNode):
                raise self._error(key, "a key must be a word, not a list or a mapping")
            if key.value in first_lines:
                raise self._error(
                    key,
                    f"duplicate key {key.value!r}, first given on line {first_lines[key.value]}. "
                    "Remove or rename one of the two.",
                )
            # Keys stay as typed, so that a label such as 1.50 is not read as a number.
            place = (*location, key.value)
            self.lines[place] = first_lines[key.value] = key.start_mark.line + 1
            content[key.value] = self._value(value, place, depth + 1)
        merged = content.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise self._error(node, "<< must be followed by a mapping, or an alias of one")
            content |= {key: value for key, value in defaults.items() if key not in content}
        return content
