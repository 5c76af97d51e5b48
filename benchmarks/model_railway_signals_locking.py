"""Works a .sig layout in its own program and as imported, side by side, and compares them lever by lever.

    pip install model-railway-signals==6.4.0        # with tkinter
    SDL_AUDIODRIVER=dummy xvfb-run -a python benchmarks/model_railway_signals_locking.py [OPTIONS] [FILE.sig ...]

With no file it takes the program's examples. After each random step it asks of every signal, point, bolt, instrument
and lever whether each side lets it move, and of every signal and point how it stands. The status is 1 if the station
is ever stronger: if it refuses what the program allows, or shows stop where the program does not.

With --refutations it proves the station instead, and works every refutation in the program. The status is 1 if the
program refuses a step of one, or has a signal at danger that a train passes.

Trains run in the station only. The program's sections are set from where they are, so this checks what a section
locks, and not which track belongs to it.
"""

import argparse
import contextlib
import json
import logging
import random
import sys
import tempfile
import tkinter
from collections import Counter
from pathlib import Path

import model_railway_signals
from model_railway_signals import editor, library, run_layout
from model_railway_signals.library import block_instruments, levers, points, signals

import blocksim
from blocksim.formats.layouts.model_railway_signals.drawing import SigTrack
from blocksim.formats.layouts.model_railway_signals.locking import SigLocking
from blocksim.formats.layouts.model_railway_signals.objects import read_box, read_objects
from blocksim.formats.layouts.model_railway_signals.station import import_sig
from blocksim.formats.layouts.plan import TrackPlan
from blocksim.formats.layouts.station_text import StationDraft

ARM = 1000
"""The program numbers a distant arm so much higher than its signal."""
POSITIONS = {"normal": "blockbutton", "line_clear": "clearbutton", "train_on_line": "occupbutton"}
TRAIN_STEPS = ("enter", "put", "advance", "vacate", "turn")


def prepared(path):
    """Returns a layout at rest, in run mode, and with no setting by which the program would connect to anything."""
    layout = json.loads(path.read_text())
    layout = {
        "settings": {"general": layout["settings"]["general"] | {"editmode": False}},
        "objects": layout["objects"],
    }
    for item in (item for item in layout["objects"].values() if item["item"] == "signal"):
        # The import says that it leaves this out. It only keeps a signal at danger for longer.
        item["approachcontrol"] = [0] * 7
        # With no network, the program never clears a light signal that reads to another node's.
        for row in (row for row in item["pointinterlock"] if "-" in row[1]):
            row[1] = ""
    return layout


def scramble(layout, chance):
    """Makes a locking as nobody should write it: one-sided, with points missing, and with useless levers."""
    found = {kind: [] for kind in ("signal", "point", "section", "lever")}
    for item in layout["objects"].values():
        found.get(item["item"], []).append(item)
    numbers = {kind: [item["itemid"] for item in items] for kind, items in found.items()}
    for signal in found["signal"]:
        for index, (lies, _, _) in enumerate(signal["pointinterlock"]):
            lies[:] = [lie for lie in lies if chance.random() > 0.15]
            if lies and chance.random() < 0.15:
                lies.append([chance.choice(numbers["point"]), chance.random() < 0.5])
            opposing = signal["siginterlock"][index]
            opposing[:] = [entry for entry in opposing if chance.random() > 0.3]
            if (other := chance.choice(numbers["signal"])) != signal["itemid"] and chance.random() < 0.2:
                opposing.append([other, [chance.random() < 0.6 for _ in range(7)]])
            if numbers["section"] and chance.random() < 0.2:
                signal["trackinterlock"][index] = [chance.choice(numbers["section"])]
    for point in found["point"]:
        if numbers["section"] and chance.random() < 0.3:
            point["sectioninterlock"] = [chance.choice(numbers["section"])]
    for lever in (lever for lever in found["lever"] if chance.random() < 0.15):
        lever.update(linkedsignal=0, linkedpoint=0)


def is_free(button):
    return str(button["state"]) != "disabled"


class Pair:
    """The program and the station. A control is a button of the program, with our levers that stand for it."""

    def __init__(self, layout, root):
        self.root = root
        draft = StationDraft()
        objects = read_objects(layout, "layout.sig", draft)
        self.box = read_box(layout, objects, "layout.sig", draft)
        self.locking = SigLocking(self.box, SigTrack(objects, self.box, TrackPlan(draft)).plan)
        self.frame = self.locking.frame
        self.text = import_sig(layout, "layout.sig", "").text
        self.simulation = blocksim.Simulation(blocksim.loads(self.text))
        self.controls = dict(self._controls())
        self.counts, self.differences = Counter(), Counter()
        self.bound, self.moved, self.taken = {}, set(), Counter()

    def _controls(self):
        for post, pulls in self.frame.pulls.items():
            for duty, shift, key in (("signal", 0, "sig"), ("subsidary", 0, "sub"), ("distant", ARM, "sig")):
                if duty in self.frame.duties(post):
                    button = signals.signals[str(post.number + shift)][f"{key}button"]
                    yield f"{duty} {post.number}", (button, [pull.name for pull in pulls if pull.duty == duty])
        for number, name in self.frame.throws.items():
            if not self.box.points[number].follows:
                yield f"point {number}", (points.points[str(number)]["changebutton"], [name])
        for number, name in self.frame.bolts.items():
            yield f"bolt {number}", (points.points[str(number)]["lockbutton"], [name])

    def _is_reversed(self, name):
        return self.simulation.holds(f"{name} reversed")

    def _step(self, name):
        return f"{'restore' if self._is_reversed(name) else 'reverse'} {name}"

    def _ways_to_work(self, control):
        """Returns the widgets of the program that are free and would move a control."""
        button, names = self.controls[control]
        own = [levers.levers[name]["button"] for name in names if name in levers.levers]
        is_signal = not control.startswith(("point", "bolt"))
        return [widget for widget in [button, *(() if is_signal else own)] if is_free(widget)]

    def moves(self, possible, compare):
        """Yields the moves that both sides allow, each as our step and the program's."""
        for control, (_, names) in self.controls.items():
            held = [name for name in names if self._is_reversed(name)]
            steps = [step for name in held or names if (step := self._step(name)) in possible]
            widgets = self._ways_to_work(control)
            if compare:
                self._note(f"{control} free", bool(steps), bool(widgets))
            if steps and widgets:
                yield from ((step, self._lever_or(step.split()[1], widgets[0]).invoke) for step in steps)
            for name in (name for name in names if compare and name in levers.levers and not held):
                if not control.startswith("distant"):
                    self._note(
                        f"lever {name} free", self._step(name) in possible, is_free(levers.levers[name]["button"])
                    )
        for number in self.box.instruments:
            yield from self._instrument_moves(number, possible)

    def _lever_or(self, name, button):
        lever = levers.levers.get(name)
        in_step = lever and lever["switched"] == self._is_reversed(name)
        return lever["button"] if in_step and is_free(lever["button"]) and not self._is_arm(name) else button

    def _is_arm(self, name):
        return self.box.levers[int(name)].duty == "distant"

    def _instrument_moves(self, number, possible):
        buttons, name = block_instruments.instruments[str(number)], f"I{number}"
        is_normal = self.simulation.holds(f"{name} normal")
        for position in ("line_clear", "train_on_line") if is_normal else ("normal",):
            step, button = f"set {name} {position}" if is_normal else f"restore {name}", buttons[POSITIONS[position]]
            self._note(f"instrument {number} free", step in possible, is_free(button))
            if step in possible and is_free(button):
                yield step, button.invoke

    def _note(self, what, ours, theirs):
        difference = "weaker" if ours else "stronger"
        verdict = "same" if ours == theirs else difference
        self.counts[verdict] += 1
        if ours != theirs:
            self.differences[f"{verdict}: {what}"] += 1

    def follow_trains(self):
        """Returns whether every train is in a section. Between two, the program's answer depends on its way."""
        occupancy, holds = self.locking.occupancy, self.simulation.holds
        for number in self.box.sections.keys() - occupancy.blind.keys():
            pieces = [*self.box.sections[number].pieces, *(p for p, into in self.bound.items() if into == number)]
            occupied = any(holds(f"{piece.name} occupied") for piece in pieces)
            if occupied != library.section_occupied(number):
                (library.set_section_occupied if occupied else library.clear_section_occupied)(number)
                run_layout.section_updated_callback(number)
                run_layout.update_all_signalbox_levers()
        between = (piece for piece, uses in occupancy.between.items() if any(route.first for route, _ in uses))
        return not any(holds(f"{piece.section} occupied") for piece in between)

    def follow_bolts(self):
        """The program starts with its bolts in, and puts them in by itself."""
        for number, name in self.frame.bolts.items():
            if library.fpl_active(number) and not self._is_reversed(name):
                self.simulation.do(f"reverse {name}")

    def compare_positions(self):
        for number in self.box.points:
            is_same = self.simulation.holds(f"P{number} reversed") == library.point_switched(number)
            self._note(f"point {number} lies alike", is_same, True)
        shown = {}
        for post in self.box.signals.values():
            for duty, head in post.heads.items():
                state = (library.subsidary_state if duty == "subsidary" else library.signal_state)(post.number).name
                is_on = state == "DANGER" or (post.yellow and state == "CAUTION")
                shown[head.name] = shown.get(head.name) or not is_on
            name = f"{'D' if post.distant_arm else 'S'}{post.number}"
            if f"distant signal {name} for" in self.text:
                if post.distant_arm and self.box.automation and not post.follows_homes:
                    # The import says that the program moves such an arm late.
                    library.update_signal_aspect(post.number + ARM)
                number = post.number + ARM if post.distant_arm else post.number
                shown[name] = library.signal_state(number).name != "CAUTION"
        for name, is_off in shown.items():
            self._note(f"{name} clear", self.simulation.holds(f"{name} clear"), is_off)

    def walk(self, steps, chance):
        """Trains run in the second half. Rare steps are preferred, and so is putting back, which frees the others."""
        for count in range(steps):
            self.root.update()  # Else the program's watchdog takes it for frozen.
            is_settled = self.follow_trains()
            self.follow_bolts()
            possible = set(self.simulation.possible())
            hands = list(self.moves(possible, is_settled))
            if is_settled:
                self.compare_positions()
            trains = [(step, None) for step in sorted(possible) if step.startswith(TRAIN_STEPS)]
            trains *= 2 * count >= steps
            choice = trains if trains and chance.random() < (0.25 if is_settled else 0.9) else hands or trains
            if not choice:
                return
            weights = [(1 + 3 * step.startswith("restore")) / (1 + self.taken[step]) ** 2 for step, _ in choice]
            [(step, click)] = chance.choices(choice, weights)
            self.taken[step] += 1
            self.simulation.do(step)
            if click:
                click()
                self.moved.add(step.split()[1])

    def unmoved(self):
        return [name for _, names in self.controls.values() for name in names if name not in self.moved]

    def objection(self, trace):
        """The first step of a refutation that the program does not go along with."""
        self.root.update()
        self._take_out_bolts()
        worked = {name for _, names in self.controls.values() for name in names} | {
            f"I{n}" for n in self.box.instruments
        }
        for step in trace:
            self.follow_trains()
            verb, name, *_ = step.split()
            if verb in ("reverse", "restore", "set") and name in worked:
                if not (click := dict(self.moves({step}, compare=False)).get(step)):
                    return step
                self.simulation.do(step)
                click()
            elif not self._run(step, name if verb == "advance" else ""):
                return step
        return None

    def _take_out_bolts(self):
        for number in self.frame.bolts:
            points.points[str(number)]["lockbutton"].invoke()

    def _run(self, step, name):
        """Notes the section that the program has the train in. False if it passes a main signal at danger."""
        plan, holds = self.frame.plan, self.simulation.holds
        ports = [port for piece in plan.pieces if piece.name == name for port in piece.ports]
        empty = [
            p
            for p in ports
            if (far := plan.joins[p].piece).kind not in ("end", "buffer") and holds(f"{far.name} empty")
        ]
        self.simulation.do(step)
        for port in (port for port in empty if holds(f"{plan.joins[port].piece.name} occupied")):
            posts = [post for post in self.box.signals.values() if any(h.port == port for h in post.heads.values())]
            firsts = [r.first for post in posts for r in self.frame.usable(post) if self._is_chosen(r) and r.first]
            far = plan.joins[port].piece
            if far not in self.locking.occupancy.watched:
                self.bound[far] = firsts[0] if firsts else self.bound.get(port.piece)
            if port in plan.signals and not any(self._is_off(post) for post in posts):
                return False
        return True

    def _is_chosen(self, route):
        return all(library.point_switched(number) == lie for number, lie in route.points)

    def _is_off(self, post):
        states = [
            library.signal_state(post.number),
            *([library.subsidary_state(post.number)] if post.subsidiary else []),
        ]
        return any(state.name != "DANGER" for state in states)


def loaded(window, layout):
    # Under a name that it has had before, the program stops to ask whether to recover its snapshot.
    file = Path(f"layout{len(list(Path().glob('*.sig')))}.sig")
    file.write_text(json.dumps(layout))
    window.load_schematic(str(file), suppress_popups=True)
    return Pair(layout, window.root)


def compare(window, path, options):
    total = Counter()
    for seed in range(options.scramble + 1):
        layout, chance = prepared(path), random.Random(seed)
        if seed:
            scramble(layout, chance)
        pair = loaded(window, layout)
        pair.walk(options.steps, chance)
        unmoved = pair.unmoved()
        pair.counts.update({"levers moved": len(pair.moved), "not moved": len(unmoved)})
        total += pair.counts
        print(f"{path.name}{f' spoilt {seed}' * bool(seed)}: {dict(pair.counts)}", flush=True)
        if unmoved:
            print(f"    not moved: {', '.join(unmoved)}")
        for difference, count in sorted(pair.differences.items()):
            print(f"    {difference} ({count})")
    return total


def confirm(window, path, _):
    layout, total = prepared(path), Counter()
    proof = blocksim.prove(blocksim.loads(import_sig(layout, path.name, "").text), quick=True)
    for rule in (rule for rule in proof.rules if rule.verdict == "refuted" and rule.safety):
        step = loaded(window, layout).objection(rule.trace)
        total["objected" if step else "confirmed"] += 1
        if step:
            print(f"    {rule.name}: the program objects to {step} in {'; '.join(rule.trace)}")
    print(f"{path.name}: {dict(total)}", flush=True)
    return total


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--steps", type=int, default=400)
    parser.add_argument("--scramble", type=int, default=0, help="also try so many spoilt copies of each layout")
    parser.add_argument("--refutations", action="store_true")
    options = parser.parse_args()
    examples = sorted(Path(model_railway_signals.__file__).parent.glob("examples/*.sig"))
    paths, total = [path.resolve() for path in options.files] or examples, Counter()
    del sys.argv[1:]  # The program reads the command line too, and writes logs and snapshots where it runs.
    logging.disable()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        library.set_root_window(root := tkinter.Tk())
        window = editor.main_menubar(root)
        root.withdraw()
        for path in paths:
            total += (confirm if options.refutations else compare)(window, path, options)
    print(f"In all: {dict(total)}")
    return int(total["stronger"] + total["objected"] > 0)


if __name__ == "__main__":
    sys.exit(main())
