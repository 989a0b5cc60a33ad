"""JUnit XML, which CI servers show as a list of tests."""

from collections.abc import Sequence
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from gldbench.tables.escape import one_line

#: The name of the case for an error that is not about one method.
GENERAL = "the gate itself"


class Case(NamedTuple):
    """A test, with the lines that its ``outcome`` holds. "system-out" is that of a pass."""

    name: str
    outcome: Literal["failure", "error", "system-out"]
    lines: Sequence[str]
    seconds: float = 0


def document(name: str, cases: Sequence[Case]) -> str:
    suites = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        suites,
        "testsuite",
        name=one_line(name),
        tests=str(len(cases)),
        failures=str(sum(case.outcome == "failure" for case in cases)),
        errors=str(sum(case.outcome == "error" for case in cases)),
        time=f"{sum(case.seconds for case in cases):.3f}",
    )
    for case in cases:
        keys = {"classname": "gldbench.check", "name": one_line(case.name)}
        element = ElementTree.SubElement(suite, "testcase", keys, time=f"{case.seconds:.3f}")
        if lines := list(map(one_line, case.lines)):
            message = {} if case.outcome == "system-out" else {"message": lines[0]}
            ElementTree.SubElement(element, case.outcome, message).text = "\n".join(lines)
    ElementTree.indent(suites)
    return ElementTree.tostring(suites, "unicode") + "\n"
