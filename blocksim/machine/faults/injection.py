"""Puts faults into a machine: a variable for each, the steps that inject and mend it, and stray wires."""

from blocksim.base.messages import gettext
from blocksim.circuits.graph import Branch
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Variable
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import EARTH, Contact, Field
from blocksim.station.steps import Step
from blocksim.station.track import Piece

_STRAY_WIRES = ("earth", "crossed", "voltage")
_DISTURBANCES = ("fires", "dropout")
"""The faults that come and go once they have struck."""


def declare_faults(builder: MachineBuilder, standing: bool) -> None:
    """Gives each fault the literal that it has struck. `standing` faults are there from the start."""
    for fault in builder.machine.faults:
        struck = TRUE if standing else builder.variable(Variable(str(fault), "struck", "", "fault", "faults"))
        builder.faults[fault] = struck
        if fault.kind in _STRAY_WIRES:
            _add_stray_wire(builder, fault, struck)
        elif fault.kind in _DISTURBANCES:
            builder.switch(Variable(f"{fault.parts[0]} disturbance", "on", "off", "fault", "faults"))
        if _strikes_track_circuit(builder, fault):
            _mislead_track_circuit(builder, fault, struck)


def _strikes_track_circuit(builder: MachineBuilder, fault: Fault) -> bool:
    is_of_detection = fault.kind in ("open", "dropout") or fault.position == "empty"
    return is_of_detection and fault.parts[0] in builder.station.track_circuits


def _mislead_track_circuit(builder: MachineBuilder, fault: Fault, struck: int) -> None:
    """Lets the track circuit of a section miss every train, or show one that is not there, for good or for moments."""
    section, railway = fault.parts[0], builder.railway
    if fault.kind == "stuck":
        railway.not_shown[section].append(struck)
        return
    shows_train = struck if fault.kind == "open" else builder.disturbed(section)
    for piece in builder.station.every(Piece):
        if piece.section == section:
            railway.also_shown[piece.name].append(shows_train)


def _add_stray_wire(builder: MachineBuilder, fault: Fault, struck: int) -> None:
    """Adds a branch from a line to earth or to another line. A foreign voltage acts as a battery and as an inductor."""
    circuit = builder.interlocking.circuit
    line = fault.parts[0]
    other_end = fault.parts[1] if len(fault.parts) > 1 else EARTH
    branch = Branch("foreign" if fault.kind == "voltage" else "wire", str(fault), line, other_end, "", fault.at)
    builder.interlocking.conducts[circuit.add(branch)] = struck
    if fault.kind == "voltage":
        circuit.batteries.append(branch)
        circuit.sources[str(Step("surge", line))] = [branch]


def add_fault_steps(builder: MachineBuilder) -> None:
    """Adds the steps by which faults come and go, and those that break the seal of a block field."""
    for fault, struck in builder.faults.items():
        if struck != TRUE:
            _add_inject_and_mend(builder, fault, struck)
        if fault.kind in _DISTURBANCES:
            _add_disturb_and_recover(builder, fault, struck)
    for field in builder.station.every(Field):
        _add_unseal(builder, field.name)


def _add_inject_and_mend(builder: MachineBuilder, fault: Fault, struck: int) -> None:
    inject = builder.action(Step("inject", str(fault)), [struck], story=gettext("FAULT: {fault}", fault=fault.text))
    inject.needs(-struck, gettext("it has struck already"))
    # A track circuit can also lose a train that it has seen, as on rusty rails.
    if fault.kind == "stuck" and not _strikes_track_circuit(builder, fault):
        inject.needs(_stands_where_it_sticks(builder, fault), gettext("a part sticks only where it stands"))
    mend = builder.action(Step("mend", str(fault)), [-struck], story=gettext("the fault is mended"))
    mend.needs(struck, gettext("it has not struck"))
    builder.unproved.append(mend)


def _stands_where_it_sticks(builder: MachineBuilder, fault: Fault) -> int:
    name = fault.parts[0]
    if fault.position not in ("rest", "pressed"):
        return builder.state(name, fault.position)
    contact = next(contact for contact in builder.station.every(Contact) if contact.name == name)
    pressed = builder.literal(contact.when)
    return pressed if fault.position == "pressed" else -pressed


def _add_disturb_and_recover(builder: MachineBuilder, fault: Fault, struck: int) -> None:
    detector = fault.parts[0]
    disturbed = builder.disturbed(detector)
    if fault.kind == "fires":
        story = gettext("{detector} is pressed by no train", detector=detector)
    else:
        story = gettext("{detector} drops out", detector=detector)
    disturb = builder.action(Step("disturb", detector), [disturbed], story=story)
    disturb.needs(struck, gettext("it is sound"))
    disturb.needs(-disturbed, gettext("it is so already"))
    # A rail contact acts when it rises again, just as it does behind the last axle.
    over = Step("over", detector)
    story = gettext("{detector} recovers", detector=detector)
    recover = builder.action(Step("recover", detector), [-disturbed], story=story, aliases=[over])
    recover.needs(disturbed, gettext("it is not disturbed"))


def _add_unseal(builder: MachineBuilder, field: str) -> None:
    free = builder.state(field, "free")
    story = gettext("SEAL BROKEN: {field} is freed by hand", field=field)
    unseal = builder.action(Step("unseal", field), [free], post=builder.station.post_of[field], story=story)
    unseal.needs(-free, gettext("{field} is free", field=field))
    builder.unproved.append(unseal)
