"""The link to a layout through JMRI. It sets turnouts, masts and heads, and reads sensors, blocks and feedback."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.control.connections.checks import refuse
from blocksim.control.connections.model import Actuator, Wire
from blocksim.control.connections.sensors import Sensors
from blocksim.control.links.jmri_names import Bean, State, heartbeat_of, input_bean, output_bean, posts, raw_state
from blocksim.control.links.jmri_session import PATIENCE, LinkFailed, Reply, Session
from blocksim.control.links.outsiders import Outsiders
from blocksim.control.links.places import place_of
from blocksim.control.program import Change
from blocksim.control.runner import Runner

RETRY = 0.5
"""The seconds between attempts to connect again."""
BEAT = 0.5
"""The seconds between changes of the heartbeat sensor."""
MAX_DELAY = 2.0
"""If a message has had to wait for so many seconds, the link counts as lost."""

_TRUE_FEEDBACK = (2, 16, 32, 256)
"""The modes EXACT, ONESENSOR, TWOSENSOR and LNALTERNATE of jmri.Turnout. The others repeat or infer a command."""


class JmriLink:
    """Reads every object before it sets any, and then follows them all."""

    def __init__(self, sensors: Sensors, place: str) -> None:
        self._sensors, self._place = sensors, place_of(place, 12080)
        connections = sensors.connections
        self._inputs: dict[Bean, list[Wire]] = defaultdict(list)
        for wire in connections.input_wires():
            self._inputs[input_bean(wire)].append(wire)
        self._outputs = {output_bean(wire): each for each in connections.actuators for wire in each.wires}
        self._wires = {bean: wires[0] for bean, wires in self._inputs.items()}
        self._wires.update({output_bean(wire): wire for wire in connections.output_wires()})
        self._heartbeat = heartbeat_of(connections)
        if self._heartbeat:
            self._wires[output_bean(self._heartbeat)] = self._heartbeat
        self._events = {
            wire.address for each in connections.sensors if each.input.kind == "treadle" for wire in each.wires.values()
        }
        self._session: Session | None = None
        """The session that the runner's thread works with. While there is none, outputs are dropped."""
        self._posted: dict[Bean, State] = {}
        self._unanswered: dict[int, Bean] = {}
        self._seen: dict[Bean, object] = {}
        self._has_begun = False
        self._is_closing = threading.Event()

    def open(self, runner: Runner) -> None:
        self._runner = runner
        self._outsiders = Outsiders(runner, self._tell)
        try:
            replies = self._connect()
        except LinkFailed as failure:
            hint = "start its web server, under Tools > Servers"
            message = f"cannot use JMRI at {self._place}: {failure}"
            raise InputError(Diagnostic("no-link", message, suggestion=hint)) from None
        threading.Thread(target=self._keep_connected, args=(replies,), daemon=True).start()
        if self._heartbeat:
            self._beat(output_bean(self._heartbeat), 2)

    def send(self, changes: list[Change]) -> None:
        for change in changes:
            self._outsiders.follow(change)
            if actuator := self._sensors.connections.actuator_of(change):
                self._tell(actuator, change.word)

    def resynchronise(self) -> None:
        self._sensors.forget()
        self._end(self._newest)

    def close(self) -> None:
        self._is_closing.set()
        self._newest.close()

    # On the thread that reads

    def _connect(self) -> Iterator[Reply]:
        """Begins a session in which JMRI has all that the connections name, and returns what it says from then on."""
        session = self._newest = Session(self._place)
        replies = session.replies()
        try:
            found = self._prepare(session, replies)
        except (LinkFailed, InputError):
            session.close()
            raise
        self._runner.call(partial(self._begin, session, found))
        return replies

    def _prepare(self, session: Session, replies: Iterator[Reply]) -> dict[Bean, Reply]:
        """Reads every object, and then puts every signal to stop. Returns the latest that was said of each object."""
        found: dict[Bean, Reply] = {}

        def answers(asked: dict[int, Bean]) -> Iterator[tuple[Bean, Reply]]:
            deadline = time.monotonic() + PATIENCE + len(asked) / 100
            while asked:
                reply = next(replies)
                if reply.bean in self._wires:
                    found[reply.bean] = reply
                if bean := asked.pop(reply.number, None):
                    yield bean, reply
                elif time.monotonic() > deadline:
                    raise LinkFailed("it leaves requests unanswered; version 5 of its JSON protocol is needed")

        read = answers({session.request(bean): bean for bean in self._wires})
        refuse(fault for bean, reply in read for fault in self._faults_of(bean, reply))
        signals = (each for each in self._sensors.connections.actuators if each.verb == "show")
        stops = {session.request(bean, state): bean for each in signals for bean, state in posts(each, each.words[0])}
        refuse(
            Diagnostic("bad-value", f"JMRI refuses to put {bean} to stop: {reply.error}", self._wires[bean].at)
            for bean, reply in answers(stops)
            if reply.type == "error"
        )
        return found

    def _faults_of(self, bean: Bean, reply: Reply) -> Iterator[Diagnostic]:
        at = self._wires[bean].at
        if reply.type == "error":
            yield Diagnostic("unknown-address", f"JMRI refuses {bean}: {reply.error}", at)
        elif reply.bean != bean:
            yield Diagnostic("bad-address", f"{bean.name} is no system name", at, f"write {reply.bean.name[:200]}")
        elif bean in self._inputs and not _tells_the_truth(reply):
            hint = "give it sensors in JMRI, or take its detection out and state its travel"
            message = f"the state of {bean} only repeats its command, so it is no detection"
            yield Diagnostic("no-feedback", message, self._inputs[bean][0].at, hint)

    def _keep_connected(self, replies: Iterator[Reply] | None) -> None:
        call = self._runner.call
        while True:
            try:
                for reply in replies or self._connect():
                    call(partial(self._receive, self._newest, reply, time.monotonic()))
            except LinkFailed as failure:
                call(partial(self._lose, self._newest, str(failure)))
            except InputError as error:
                call(partial(self._lose, self._newest, f"{error.diagnostics[0].at}: {error.diagnostics[0].message}"))
            replies = None
            if self._is_closing.wait(RETRY):
                return

    # On the runner's thread

    def _begin(self, session: Session, found: dict[Bean, Reply]) -> None:
        if self._has_begun:
            # Points that were driven meanwhile have not heard of it, so their time must begin again.
            self._sensors.lose(f"JMRI at {self._place} is back")
        self._session, self._has_begun = session, True
        self._posted, self._unanswered = {}, {}
        self._seen = {bean: _state_of(reply) for bean, reply in found.items()}
        self.send(self._runner.live.told())
        for reply in found.values():
            self._read(reply)

    def _beat(self, bean: Bean, state: int) -> None:
        """Makes the sensor active (2) and inactive (4) in turn. So it also stands still if the interlocking hangs."""
        if self._session:
            self._session.request(bean, state)
        self._runner.call_later(BEAT, partial(self._beat, bean, 4 if state == 2 else 2))

    def _lose(self, session: Session, cause: str) -> None:
        if session is self._session:
            self._sensors.lose(f"JMRI at {self._place} is lost: {cause}")
            self._end(session)
        elif not self._session:
            self._outsiders.remark(f"JMRI at {self._place} is still away: {cause}")

    def _end(self, session: Session) -> None:
        """Has a session closed, without waiting for it. The next is then begun."""
        self._session = None
        threading.Thread(target=session.close, daemon=True).start()

    def _tell(self, actuator: Actuator, word: str) -> None:
        if self._session:
            for bean, state in posts(actuator, word):
                self._posted[bean] = state
                self._unanswered[self._session.request(bean, state)] = bean

    def _receive(self, session: Session, reply: Reply, arrival: float) -> None:
        if session is not self._session:
            return
        if time.monotonic() - arrival > MAX_DELAY:
            self._lose(session, f"messages came faster than they could be answered, for {MAX_DELAY:g} s")
            return
        posted_to = self._unanswered.pop(reply.number, None)
        if reply.type == "error":
            self._take_error(session, posted_to, reply)
            return
        self._read(reply)
        if reply.bean in self._outputs:
            self._compare(reply, is_answer=posted_to is not None)

    def _take_error(self, session: Session, bean: Bean | None, reply: Reply) -> None:
        """An output that JMRI refuses is not as the interlocking has it. A stop that it refuses loses the link."""
        actuator = self._outputs.get(bean) if bean else None
        if not bean or not actuator:
            self._outsiders.remark("JMRI reports an error for no request of ours; its console may say more")
            return
        self._outsiders.remark(f"JMRI refuses to set {bean}: {reply.error}")
        if actuator.verb == "drive":
            self._runner.carry_out(f"report {actuator.part} disturbed")
        elif actuator.verb == "show" and self._outsiders.word_of(actuator) != actuator.words[0]:
            self._outsiders.put_back(actuator)
            self._tell(actuator, actuator.words[0])
        elif actuator.verb == "show":
            self._lose(session, f"it refuses to put {bean} to stop")

    def _read(self, reply: Reply) -> None:
        for wire in self._inputs.get(reply.bean, ()):
            state = raw_state(wire, reply.data.get("state")) if _tells_the_truth(reply) else None
            # A treadle that is found pressed tells of no train that passes now.
            is_known = self._sensors.states.get(wire.address) is not None
            if wire.address not in self._events or is_known or state == wire.inverted:
                self._sensors.set(wire.address, state)

    def _compare(self, reply: Reply, is_answer: bool) -> None:
        """Notices what someone else has set. While a request is under way, a state may be an older one of ours."""
        bean, state = reply.bean, _state_of(reply)
        actuator, before, self._seen[bean] = self._outputs[bean], self._seen.get(bean), state
        if bean in self._unanswered.values() or self._posted.get(bean, state) == state:
            return
        if actuator.verb == "show":
            at_stop = posts(actuator, actuator.words[0])
            if state in (2, 4) or bean.type != "turnout":
                self._outsiders.signal_set(actuator, is_at_stop=(bean, state) in at_stop)
        elif actuator.verb == "drive" and bean not in self._inputs:  # True feedback is dealt with as detection.
            has_changed = not is_answer and state != before
            if has_changed and state in (2, 4):
                self._outsiders.points_thrown(actuator)


def _tells_the_truth(reply: Reply) -> bool:
    return reply.type != "turnout" or reply.data.get("feedbackMode") in _TRUE_FEEDBACK


def _state_of(reply: Reply) -> object:
    """Returns the state that was last set. A signal that is held or unlit shows less than that, which is safe."""
    key = {"signalMast": "aspect", "signalHead": "appearance"}.get(reply.type, "state")
    return reply.data.get(key)
