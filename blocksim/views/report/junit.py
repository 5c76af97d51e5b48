"""A proof as JUnit XML, for a build server."""

from xml.etree import ElementTree

from blocksim.base.diagnostics import printable
from blocksim.kernel.verdicts import Proof
from blocksim.views.report.hazards import standing


def junit(proof: Proof, title: str) -> bytes:
    """A refuted rule is a failure. An undecided one is an error, so that no build passes on it."""
    unmet = [h for h in proof.hazards if h.required and h.verdict == "not shown"] if proof._cut else []
    words = [rule.verdict for rule in proof.rules] + ["undecided"] * len(unmet)
    counts = {"tests": len(words), "failures": words.count("refuted"), "errors": words.count("undecided")}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {k: str(n) for k, n in counts.items()}, name=printable(title))
    properties = ElementTree.SubElement(suite, "properties")
    for name, texts in (("assumption", proof.assumptions), ("not shown", proof.gaps)):
        for text in texts:
            ElementTree.SubElement(properties, "property", name=name, value=printable(text))
    for hazard in proof.hazards:
        ElementTree.SubElement(properties, "property", name=f"hazard {hazard.hazard}", value=standing(hazard))
    for hazard in unmet:
        case = ElementTree.SubElement(suite, "testcase", classname="hazards", name=hazard.hazard)
        ElementTree.SubElement(case, "error", message=printable(" ".join(hazard.advice)))
    for rule in proof.rules:
        case = ElementTree.SubElement(suite, "testcase", classname=rule.group, name=printable(rule.name))
        if rule.verdict != "proved":
            tag = "failure" if rule.verdict == "refuted" else "error"
            ElementTree.SubElement(case, tag, message=printable(rule.reason)).text = "\n".join(rule.trace)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"
