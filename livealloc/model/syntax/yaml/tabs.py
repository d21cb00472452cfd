"""YAML takes a tab wherever it takes a space, but to indent. The library refuses nearly all."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

from ruamel.yaml.reader import Reader
from ruamel.yaml.scanner import Scanner

_BEFORE_LEADING_TAB = re.compile(r"^ *(?=\t[ \t]*[^\s#\0])", re.MULTILINE)


class TabReader(Reader):
    """Shows a separating tab as a space. Values are cut from the text, so they keep their tabs."""

    literal = False

    @cached_property
    def _spaces_before(self) -> dict[int, int]:
        """By the place of each tab that could be a line's indentation."""
        return {found.end(): len(found[0]) for found in _BEFORE_LEADING_TAB.finditer(self.buffer)}

    def peek(self, index: int = 0) -> str:
        sign = super().peek(index)
        if sign != "\t" or self.literal:
            return sign
        scanner, spaces = self.loader.scanner, self._spaces_before.get(self.pointer + index)
        indents = spaces is not None and spaces <= scanner.indent and not scanner.flow_level
        return sign if indents else " "


def _with_literal_tabs(scan: Callable[..., Any]) -> Callable[..., Any]:
    def literally(scanner: Scanner, *arguments: Any) -> Any:
        scanner.reader.literal = True
        scanned = scan(scanner, *arguments)
        scanner.reader.literal = False
        return scanned

    return literally


class TabScanner(Scanner):
    scan_flow_scalar = _with_literal_tabs(Scanner.scan_flow_scalar)
    scan_block_scalar_indentation = _with_literal_tabs(Scanner.scan_block_scalar_indentation)
    scan_block_scalar_breaks = _with_literal_tabs(Scanner.scan_block_scalar_breaks)

    def scan_to_next_token(self) -> None:
        """No list or map may start after a tab, since its column would depend on the editor."""
        super().scan_to_next_token()
        text, place = self.reader.buffer, self.reader.pointer - 1
        while text[place] == " ":
            place -= 1
        if text[place] == "\t" and not self.flow_level:
            self.allow_simple_key = False
