"""A proof as JUnit XML, for a build server."""

from typing import NamedTuple
from xml.etree import ElementTree

from blocksim.base.diagnostics import printable
from blocksim.kernel.verdicts import Proof
from blocksim.views.report.hazards import standing

_TAGS = {"proved": "", "refuted": "failure", "undecided": "error"}


class _JUnitCase(NamedTuple):
    """One test case of the file."""

    group: str
    name: str
    tag: str
    """It is "failure" or "error", or empty if the case passes."""
    message: str
    trace: tuple[str, ...] = ()


def junit(proof: Proof, title: str) -> bytes:
    """Returns the XML. A refuted rule is a failure. What is undecided is an error, so that no build passes on it."""
    cases = _cases(proof)
    tags = [case.tag for case in cases]
    counts = {"tests": str(len(cases)), "failures": str(tags.count("failure")), "errors": str(tags.count("error"))}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", counts, name=printable(title))
    properties = ElementTree.SubElement(suite, "properties")
    for name, value in _properties(proof):
        ElementTree.SubElement(properties, "property", name=name, value=printable(value))
    for case in cases:
        written = ElementTree.SubElement(suite, "testcase", classname=case.group, name=printable(case.name))
        if case.tag:
            ElementTree.SubElement(written, case.tag, message=printable(case.message)).text = "\n".join(case.trace)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _properties(proof: Proof) -> list[tuple[str, str]]:
    return [
        *(("assumption", assumption) for assumption in proof.assumptions),
        *(("not shown", gap) for gap in proof.gaps),
        *((f"hazard {hazard.hazard}", standing(hazard)) for hazard in proof.hazards),
    ]


def _cases(proof: Proof) -> list[_JUnitCase]:
    """Returns a case for each required hazard that is not shown, and for each rule.

    Should a proof be undecided though none of these is, it gets a case of its own.
    """
    cases = []
    if proof._falls_short:
        for hazard in proof.hazards:
            if hazard.required and hazard.verdict == "not shown":
                cases.append(_JUnitCase("hazards", hazard.hazard, "error", " ".join(hazard.advice)))
    for rule in proof.rules:
        cases.append(_JUnitCase(rule.group, rule.name, _TAGS[rule.verdict], rule.reason, rule.trace))
    if proof.verdict == "undecided" and not any(case.tag == "error" for case in cases):
        message = " ".join(["Nothing was refuted, but safety is not shown.", *proof.gaps])
        cases.append(_JUnitCase("station", "safety is shown", "error", message))
    return cases
