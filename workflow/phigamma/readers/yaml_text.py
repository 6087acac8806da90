"""YAML as engineers type it, read into plain data that remembers its lines.

The data is built from the parser's events. So no tag can construct anything, the limits apply before memory is spent,
and YAML 1.1's surprises (`no` a boolean, `010` octal, `1:30` ninety, `1e-3` text) never arise.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

import yaml

from phigamma.errors import InputError, Key
from phigamma.foundation.limits import STUDY_BYTES, STUDY_DEPTH, STUDY_NODES
from phigamma.readers.decoding import read_text
from phigamma.readers.numerals import numeral
from phigamma.readers.units import suffix

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAG = "tag:yaml.org,2002:"
_HARMLESS_TAGS = {None, "!", *(_TAG + name for name in ("str", "int", "float", "bool", "null", "map", "seq", "merge"))}
_WORDS: dict[str, Any] = {"true": True, "false": False, "null": None, "~": None, "": None}
_WORDS |= {".inf": float("inf"), "+.inf": float("inf"), "-.inf": float("-inf"), ".nan": float("nan")}
_LISTS = ("grid", "catalogue")  # keys below which one number may stand for a list, so that 10,20 is not 10.2
# While YAML is parsed, the signs in a name in backticks stand in as private-use characters, which mean nothing to it.
_BACKTICKED = re.compile(r'`[^`"\n]+`')
_MASK = {ord(sign): 0xF8E0 + at for at, sign in enumerate("`,[]{}:#")}
_UNMASK = {masked: sign for sign, masked in _MASK.items()}
_QUOTE = 'Put quotes around a value that holds ": " or starts with a sign such as * @ % [ {, and backticks in pairs.'
_INDENT = "Indent the keys of one block by the same number of spaces."
_MENDS = (
    ("tab character", "Indent with spaces, not tabs."),
    ("mapping values are not allowed", _INDENT + " " + _QUOTE),
    ("expected ':'", "Write `key: value`, with a colon and a space."),
    ("',' or", "Close the bracket, and separate its items with commas."),
    ("escape", "In a path, write / for \\ or use single quotes."),
    ("hexdecimal", "In a path, write / for \\ or use single quotes."),
    ("end of stream", "Close the quotes."),
    ("cannot start any token", _QUOTE),
    ("alphabetic or numeric", _QUOTE),
    ("control characters", "Remove the invisible character, or save the file again as UTF-8."),
)


@dataclass(slots=True)
class _Node:
    """A scalar's text, a list of nodes or a dict of (line of the key, node). `size` counts aliases expanded."""

    value: Any
    line: int
    plain: bool = False
    start: tuple[int, int] = (0, 0)
    end: tuple[int, int] = (0, 0)
    size: int = 1
    height: int = 0


@dataclass(frozen=True)
class Document:
    """A YAML file's data, which remembers the line of each key."""

    data: dict[str, Any]
    _root: _Node = field(repr=False, compare=False)

    def line(self, key: Key) -> int:
        """The line of the deepest part of `key` that exists. List positions count from zero."""
        node, line = self._root, self._root.line
        for part in key:
            if isinstance(node.value, dict) and str(part) in node.value:
                line, node = node.value[str(part)]
            elif isinstance(node.value, list) and isinstance(part, int) and 0 <= part < len(node.value):
                node = node.value[part]
                line = node.line
            else:
                break
        return line


def read_yaml(path: Path, shown: str) -> Document:
    """The mapping that the file holds. `shown` is the file's name in messages."""
    text = read_text(path, shown, STUDY_BYTES, has_option=False)
    try:
        return _Builder(text, shown).document()
    except yaml.YAMLError as error:
        failure = error
    if "\t" in text:
        # An editor shows a tab as 2, 4 or 8 spaces. Tabs are forgiven if the width does not change the meaning.
        readings = list(_with_spaces(text, shown))
        if readings and all(reading.data == readings[0].data for reading in readings):
            return readings[0]
        if indented := re.search(r"^ *\t", text, re.MULTILINE):
            line = text.count("\n", 0, indented.start()) + 1
            message = "A tab indents this line, and the block that it belongs to is unclear."
            raise InputError(message, "Indent with spaces, not tabs.", file=shown, place=f"line {line}")
    raise _syntax_error(failure, text, shown)


def _with_spaces(text: str, shown: str) -> Iterator[Document]:
    for width in (2, 4, 8):
        try:
            yield _Builder(text.expandtabs(width), shown).document()
        except (yaml.YAMLError, InputError):
            continue


def _syntax_error(error: yaml.YAMLError, text: str, shown: str) -> InputError:
    fault = str(getattr(error, "problem", None) or getattr(error, "reason", "unreadable text"))
    mark, opened = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    if opened and any(word in fault for word in ("expected ':'", "',' or", "end of stream")):
        mark = opened
    line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
    mend = next((mend for word, mend in _MENDS if word in fault), _INDENT + " " + _QUOTE)
    return InputError(f"This is not valid YAML ({fault}).", mend, file=shown, place=f"line {line}")


class _Builder:
    def __init__(self, text: str, shown: str) -> None:
        self.has_backticks = "`" in text
        self.events = yaml.parse(_BACKTICKED.sub(_masked, text), Loader=_LOADER)
        self.shown = shown
        self.anchors: dict[str, _Node] = {}
        self.count = 0

    def fail(self, line: int, message: str, mend: str) -> NoReturn:
        raise InputError(message, mend, file=self.shown, place=f"line {line}")

    def document(self) -> Document:
        roots = [self.node(next(self.events), 0) for event in self.events if isinstance(event, yaml.DocumentStartEvent)]
        roots = [root for root in roots if root.value != ""]
        if not roots:
            self.fail(1, "The file is empty.", "Write `key: value` lines.")
        if len(roots) > 1:
            self.fail(
                roots[1].line, "A second YAML document starts here.", "Remove the `---` above, or split the file."
            )
        if not isinstance(roots[0].value, dict):
            self.fail(roots[0].line, "The file is not a mapping of keys to values.", "Write `key: value` lines.")
        return Document(self.data(roots[0]), roots[0])

    def node(self, event: Any, depth: int) -> _Node:
        start, end = event.start_mark, event.end_mark
        line = start.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                mend = f"Define it with &{event.anchor} above, outside itself, or put the value in quotes."
                self.fail(line, f"The alias *{event.anchor} names no anchor.", mend)
            node = self.anchors[event.anchor]
            self.grow(line, node.size, depth + node.height)
            return _Node(node.value, line, node.plain, size=node.size, height=node.height)
        if event.tag not in _HARMLESS_TAGS:
            tag = event.tag.replace(_TAG, "!!")
            self.fail(
                line, f"The tag {tag} is not allowed: a study is data, not code.", "Remove it, or quote the value."
            )
        before = self.count
        self.grow(line, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            plain = event.tag != _TAG + "str" if event.tag else not event.style
            text = event.value.translate(_UNMASK) if self.has_backticks else event.value
            node = _Node(text, line, plain, (start.line, start.column), (end.line, end.column))
        else:
            items = []
            while not isinstance(inner := next(self.events), yaml.CollectionEndEvent):
                items.append(self.node(inner, depth + 1))
            read = self.mapping if isinstance(event, yaml.MappingStartEvent) else self.sequence
            height = 1 + max((item.height for item in items), default=0)
            node = _Node(read(items, bool(event.flow_style)), line, size=self.count - before, height=height)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def grow(self, line: int, size: int, depth: int) -> None:
        self.count += size
        if self.count > STUDY_NODES:
            message = f"With its aliases expanded the file has more than the limit of {STUDY_NODES:,} values."
            self.fail(line, message, "Use fewer aliases, and keep long lists of cases in a table.")
        if depth > STUDY_DEPTH:
            self.fail(line, f"The nesting is deeper than the limit of {STUDY_DEPTH} levels.", "Check the brackets.")

    def mapping(self, items: list[_Node], flow: bool) -> dict[str, tuple[int, _Node]]:
        own: dict[str, tuple[int, _Node]] = {}
        merged: dict[str, tuple[int, _Node]] = {}
        last = None
        for key, value in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key.value, str):
                self.fail(key.line, "A key is a list or a mapping.", "Use a name, and check the brackets.")
            bare = flow and key.plain and value.plain and value.value == ""
            if bare and last and (_unclosed(last) or _split_number(last, key)):
                _rejoin(last, key)
                continue
            last, name = value, key.value.strip()
            if bare and ":" in name:
                self.fail(key.line, f"'{name}' has no space after its colon.", "Write `key: value`.")
            if name == "<<" and key.plain:
                for source in value.value if isinstance(value.value, list) else [value]:
                    if not isinstance(source.value, dict):
                        self.fail(key.line, "Only mappings can be merged with <<.", "Point the alias at a mapping.")
                    merged |= {name: entry for name, entry in source.value.items() if name not in merged}
            elif name in own:
                message = f"The key '{name}' is duplicated: it is also on line {own[name][0]}."
                self.fail(key.line, message, "Remove or rename one of the two.")
            else:
                own[name] = key.line, value
        return merged | own

    def sequence(self, items: list[_Node], flow: bool) -> list[_Node]:
        if not flow:
            return items
        whole: list[_Node] = []
        for item in items:
            if whole and item.plain and _unclosed(whole[-1]):
                _rejoin(whole[-1], item)
            else:
                whole.append(item)
        # [1,2,3] is a list. [1,05] is not, nor is a list that has commas both with and without a space: [0,6, 1,0].
        split = [False, *map(_split_number, whole, whole[1:]), False]
        spaced = any(not _touching(left, right) for left, right in pairwise(whole))
        for at in range(1, len(whole)):
            left, right = whole[at - 1].value, whole[at].value
            if split[at] and (re.match(r"0\d", right) or (spaced and not split[at - 1] and not split[at + 1])):
                if "." in left or ("." in right and not re.match(r"\d{3}\.", right)):
                    continue
                self.fail(
                    whole[at].line,
                    f"The comma in `{left},{right}` may be a decimal comma, a thousands mark or a list's separator.",
                    "Write decimals with a point, no thousands marks, and a space after each comma of a list.",
                )
        return whole

    def data(self, node: _Node, may_be_list: bool = False) -> Any:
        if isinstance(node.value, dict):
            return {name: self.data(inner, may_be_list or name in _LISTS) for name, (_, inner) in node.value.items()}
        if isinstance(node.value, list):
            return [self.data(inner) for inner in node.value]
        return self.scalar(node, may_be_list) if node.plain else node.value

    def scalar(self, node: _Node, may_be_list: bool) -> Any:
        text: str = node.value
        if text.lower() in _WORDS:
            return _WORDS[text.lower()]
        if re.fullmatch("[“„‘][^“”‘’]*[”“’]", text):
            return text[1:-1]
        found = numeral(text.replace("_", "") if re.fullmatch(r"\d{1,3}(_\d{3})+(\.\d+)?", text) else text)
        if found is None or (found.rest and suffix(found.rest) is None):
            return text
        digits = text[: len(text) - len(found.rest)]
        if may_be_list and "," in digits:
            message = f"The comma in `{text}` may be a decimal comma or a list's separator."
            self.fail(node.line, message, "Write decimals with a point, and a list in square brackets.")
        if found.ambiguous and "," in digits:
            message = f"The comma in `{text}` may be a decimal comma or a thousands mark."
            self.fail(node.line, message, f"Write {found.comma:.10g} or {found.point:.10g}.")
        if found.point is None and "," not in digits:
            return text
        value = found.comma if found.point is None else found.point
        assert value is not None
        if found.rest:
            return f"{value!r}{found.rest}" if "," in digits else text
        return int(value) if found.point is not None and not re.search("[.．eE]", text) and value < 2**53 else value


def _masked(name: re.Match[str]) -> str:
    return name[0].translate(_MASK)


def _touching(left: _Node, right: _Node) -> bool:
    return right.start == (left.end[0], left.end[1] + 1)


def _split_number(left: _Node, right: _Node) -> bool:
    """Whether a comma with a digit on either side parted the two."""
    return (
        left.plain
        and right.plain
        and _touching(left, right)
        and left.value[-1:].isdigit()
        and right.value[:1].isdigit()
    )


def _unclosed(node: _Node) -> bool:
    """Whether the comma after this text stands inside its brackets, as in `max(a, b)`."""
    text = _BACKTICKED.sub("", node.value) if node.plain else ""
    return text.count("(") > text.count(")")


def _rejoin(left: _Node, right: _Node) -> None:
    left.value += ("," if _touching(left, right) else ", ") + right.value
    left.end = right.end
