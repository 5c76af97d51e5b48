"""Writes small JMRI files, in the form of version 4.20 or with the numbers and attributes of version 2."""

from xml.etree.ElementTree import Element, SubElement, tostring

TYPES = [
    "RH_TURNOUT",
    "LH_TURNOUT",
    "WYE_TURNOUT",
    "DOUBLE_XOVER",
    "RH_XOVER",
    "LH_XOVER",
    "SINGLE_SLIP",
    "DOUBLE_SLIP",
]
NUMBERS = {name: str(number) for number, name in enumerate(TYPES, 1)}
NUMBERS |= {"POS_POINT": "1", "ANCHOR": "1", "END_BUMPER": "2", "EDGE_CONNECTOR": "3"}
for kind, first in (("TURNOUT", 2), ("LEVEL_XING", 6), ("SLIP", 21)):
    NUMBERS |= {f"{kind}_{leg}": str(first + index) for index, leg in enumerate("ABCD")}
LEGS = {"layoutturnout": "TURNOUT", "levelxing": "LEVEL_XING", "layoutSlip": "SLIP"}
SLIP_STATES = {"A-C": "22", "A-D": "24", "B-D": "44", "B-C": "42"}


def add(parent, tag, children=(), /, **attributes):
    element = SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})
    for key, text in dict(children).items():
        SubElement(element, key).text = text
    return element


class Layout:
    """Each block gets a sensor, whose name is the block's with `?` after it."""

    def __init__(self, old=False):
        self.root, self.old, self.entries = Element("layout-config"), old, {}
        self.new_panel("Ours")

    def new_panel(self, name):
        self.panel, self.track = add(self.root, "LayoutEditor", name=name), {}

    def table(self, tag):
        return found if (found := self.root.find(tag)) is not None else add(self.root, tag)

    def entry(self, kind, name, system="", tag="", **values):
        if (kind, name) not in self.entries:
            values |= {"systemName": system or f"I{kind[0].upper()}{len(self.entries)}", "userName": name}
            table, tag = self.table(f"{kind}s"), tag or kind
            self.entries[kind, name] = add(table, tag, **values) if self.old else add(table, tag, values)
        return self.entries[kind, name]

    def block(self, name, **values):
        self.entry("sensor", f"{name}?")
        self.entry("layoutblock", name, **{"occupancysensor": f"{name}?", "occupiedsense": "2"} | values)
        self.entry("block", name, **values)
        return name

    def element(self, tag, ident, children=(), **attributes):
        for key, value in attributes.items():
            if key.startswith("block") and value:
                self.block(value)
            elif key.endswith("turnoutname"):
                self.entry("turnout", value)
            elif self.old and "type" in key.lower():
                attributes[key] = NUMBERS.get(value, value)
        self.track[ident] = add(self.panel, tag, children, ident=ident, **attributes)
        return self.track[ident]

    def point(self, ident, x, y=0, type="ANCHOR", **attributes):
        self.element("positionablepoint", ident, type=type, x=x, y=y, **attributes)

    def turnout(self, ident, type="RH_TURNOUT", children=(), **attributes):
        self.element("layoutturnout", ident, children, type=type, xcen=0, ycen=0, **attributes)

    def slip(self, ident, type, turnouts=("P", "Q"), states=SLIP_STATES, children=(), **attributes):
        keys = ("turnout", "turnoutB")
        names = dict(zip(keys, turnouts, strict=True)) | dict(children)
        slip = self.element("layoutSlip", ident, names, slipType=type, xcen=0, ycen=0, **attributes)
        ways = add(slip, "states")
        for way, lies in states.items():
            if type == "DOUBLE_SLIP" or way != "B-C":
                add(ways, way, zip(keys, lies, strict=True))
        for name in turnouts:
            self.entry("turnout", name)

    def segment(self, one, other, block=""):
        """An end is the ident of a point, or that of other track with its leg: `X.a`."""
        ends = {}
        for number, (ident, _, leg) in enumerate((end.partition(".") for end in (one, other)), 1):
            kind = f"{LEGS[self.track[ident].tag]}_{leg.upper()}" if leg else "POS_POINT"
            ends |= {f"connect{number}name": ident, f"type{number}": kind}
        self.element("tracksegment", f"T{len(self.track)}", blockname=block, **ends)

    def leads(self, ident, legs):
        """Beyond leg a lies block `ta`, up to the open end `Ea`."""
        for leg in legs:
            self.point(f"E{leg}", -100 if leg == "a" else 100, "abcd".index(leg) * 20)
            self.segment(f"{ident}.{leg}", f"E{leg}", f"t{leg}")

    def head(self, name, mode=1, sensors=(), **attributes):
        self.entry("signalhead", name)
        rule = add(self.table("signalelements"), "signalelement", signal=name, mode=mode, **attributes)
        for sensor in sensors:
            add(rule, "sensor", systemName=sensor) if self.old else setattr(add(rule, "sensorname"), "text", sensor)

    def pair(self, source, destination, listed=(), **options):
        """`listed` has the kind, name and state of what the user has added."""
        for mast in (source, destination):
            self.entry("signalmast", mast, f"IF$vsm:basic:one-searchlight(${len(self.entries)})", "virtualsignalmast")
        logic = add(self.table("signalmastlogics"), "signalmastlogic", {"sourceSignalMast": source})
        options = {"destinationSignalMast": destination, "enabled": "yes", "useLayoutEditor": "yes"} | options
        pair = add(logic, "destinationMast", options)
        for kind, name, state in listed:
            add(add(pair, f"{kind}s"), kind, {f"{kind}Name": name, f"{kind}State": state})

    def xml(self):
        return tostring(self.root, encoding="unicode").replace("><", ">\n<")
