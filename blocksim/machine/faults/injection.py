"""Puts faults into a machine: a variable for each, the steps that inject and mend it, and stray wires."""

from blocksim.circuits.graph import Branch
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Restraint, Variable
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import EARTH, Contact, Field
from blocksim.station.conditions import Is


def declare_faults(shop: Workshop, standing: bool) -> None:
    """`standing` faults are there from the start."""
    machine = shop.machine
    for fault in machine.faults:
        struck = shop.faults[fault] = TRUE if standing else shop.variable(Variable(str(fault), "struck", "", "fault"))
        if fault.kind in ("earth", "crossed", "voltage"):
            one, other, *_ = (*fault.parts, EARTH)
            branch = Branch("foreign" if fault.kind == "voltage" else "wire", str(fault), one, other, "", fault.at)
            machine.interlocking.conducts[machine.interlocking.circuit.add(branch)] = struck
            if fault.kind == "voltage":
                machine.interlocking.circuit.batteries.append(branch)
                machine.interlocking.circuit.sources[f"surge {fault.parts[0]}"] = [branch]
        elif fault.kind in ("fires", "dropout"):
            shop.switch(Variable(f"{fault.parts[0]} disturbance", "on", "off", "fault"))


def fit_faults(shop: Workshop) -> None:
    contacts = {contact.name: contact.when for contact in shop.station.every(Contact)}
    for fault, struck in shop.faults.items():
        name = fault.parts[0]
        if struck != TRUE:
            inject = shop.action(f"inject {fault}", "", [struck], story=f"FAULT: {fault.text}")
            inject.holds.append((-struck, Restraint("situation", "it has struck already")))
            if fault.kind == "stuck":
                there = shop.literal(
                    Is(name, fault.position) if fault.position not in ("rest", "pressed") else contacts[name]
                )
                objection = Restraint("situation", "a part sticks only where it stands")
                inject.holds.append((-there if fault.position == "rest" else there, objection))
            mend = shop.action(f"mend {fault}", "", [-struck], story="the fault is mended")
            mend.holds.append((struck, Restraint("situation", "it has not struck")))
            shop.unproved.append(mend)
        if fault.kind in ("fires", "dropout"):
            on = shop.state(f"{name} disturbance", "on")
            story = "drops out" if fault.kind == "dropout" else "is pressed by no train"
            start = shop.action(f"disturb {name}", "", [on], story=f"{name} {story}")
            start.holds += [
                (struck, Restraint("situation", "it is sound")),
                (-on, Restraint("situation", "it is so already")),
            ]
            end = shop.action(f"recover {name}", "", [-on], f"over {name}", story=f"{name} recovers")
            end.holds.append((on, Restraint("situation", "it is not disturbed")))
    for field in shop.station.every(Field):
        free = shop.state(field.name, "free")
        story = f"SEAL BROKEN: {field.name} is freed by hand"
        unseal = shop.action(f"unseal {field.name}", shop.station.post_of[field.name], [free], story=story)
        unseal.holds.append((-free, Restraint("situation", f"{field.name} is free")))
        shop.unproved.append(unseal)
