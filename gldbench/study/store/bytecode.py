"""What a piece of compiled Python does, and which names it uses, whatever its layout."""

import dis
import hashlib
from bisect import bisect_left
from functools import lru_cache
from types import CodeType
from typing import Any, NamedTuple

_LAYOUT_ONLY = {"NOP", "EXTENDED_ARG"}


class Listing(NamedTuple):
    """A digest of some code, and its instructions with those of the code nested in it."""

    digest: bytes
    instructions: list[dis.Instruction]

    def global_names(self) -> list[str]:
        return self._arguments("LOAD_GLOBAL", "LOAD_NAME")

    def attributes(self) -> list[str]:
        return self._arguments("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM")

    def imports(self) -> list[str]:
        return self._arguments("IMPORT_NAME")

    def strings(self) -> list[str]:
        constants = (step.argval for step in self.instructions if step.opcode in dis.hasconst)
        groups = (value if isinstance(value, tuple) else (value,) for value in constants)
        return [word for group in groups for word in group if isinstance(word, str)]

    def _arguments(self, *operations: str) -> list[str]:
        return sorted({step.argval for step in self.instructions if step.opname in operations})


@lru_cache(maxsize=4096)
def disassemble(code: CodeType) -> Listing:
    """Constants count by value and jumps by instruction, so docstrings and lines play no part."""
    bytecode: Any = dis.Bytecode(code)
    instructions = [step for step in bytecode if step.opname not in _LAYOUT_ONLY]
    offsets = [step.offset for step in instructions]
    steps: list[object] = [code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]]
    nested = []
    for step in instructions:
        argument = step.argval
        if step.opname == "KW_NAMES":  # Python 3.11 leaves this one as a position.
            argument = code.co_consts[step.arg]
        if step.opcode in dis.hasjrel:
            argument = bisect_left(offsets, argument)
        elif isinstance(argument, CodeType):
            argument, inner = disassemble(argument)
            nested += inner
        elif isinstance(argument, frozenset):
            argument = sorted(argument, key=ascii)
        steps.append((step.opname, argument))
    for handler in bytecode.exception_entries:
        steps.append([bisect_left(offsets, offset) for offset in handler[:3]])
    return Listing(hashlib.sha256(ascii(steps).encode()).digest(), instructions + nested)
