"""The link to a layout over an MQTT broker. docs/links/mqtt.md gives the reasons for what it believes and retains."""

import secrets
import threading
import time
from functools import partial

from blocksim.base.diagnostics import Diagnostic, InputError, counted, listed, printable
from blocksim.control.connections.model import Actuator
from blocksim.control.connections.sensors import NO_STEPS, Sensors
from blocksim.control.links.mqtt_broker import Broker
from blocksim.control.links.mqtt_retained import RetainedStates
from blocksim.control.links.mqtt_session import Session
from blocksim.control.links.mqtt_topics import Message, Topics
from blocksim.control.links.outsiders import Outsiders
from blocksim.control.live import Answer
from blocksim.control.program import MAX_LINE, Change, key_of
from blocksim.control.runner import Runner

RETRY = 0.5
"""The seconds between attempts to connect again."""
MAX_DELAY = 2.0
"""If a message has had to wait for so many seconds, the link counts as lost."""


class MqttLink:
    """Reads sensors and steps from topics, and publishes the outputs."""

    def __init__(self, sensors: Sensors, broker: Broker) -> None:
        self._sensors, self._broker = sensors, broker
        self._topics = Topics(sensors.connections)
        self._retained = RetainedStates(sensors.connections, self._topics)
        self._name = f"blocksim{secrets.token_hex(6)}"
        self._session: Session | None = None
        """The session that the runner's thread works with. While there is none, outputs are dropped."""
        self._has_begun = False
        self._is_vouched_for = False
        self._is_closing = threading.Event()

    def open(self, runner: Runner) -> None:
        self._runner = runner
        self._outsiders = Outsiders(runner, self._tell)
        runner.on_standing.append(self._believe_retained)
        self._newest = self._new_session()
        if not self._newest.connect():
            message = f"cannot use the MQTT broker at {self._broker.place}: {self._newest.failure}"
            raise InputError(Diagnostic("no-link", message))
        threading.Thread(target=self._keep_connected, daemon=True).start()

    def send(self, changes: list[Change]) -> None:
        for change in changes:
            self._outsiders.follow(change)
            if actuator := self._topics.actuators.get((change.verb, change.part)):
                self._tell(actuator, change.word)

    def resynchronise(self) -> None:
        self._sensors.forget()
        self._end(self._newest)

    def close(self) -> None:
        self._is_closing.set()
        self._newest.close("stopped")

    # Sessions

    def _new_session(self) -> Session:
        call = self._runner.call
        return Session(
            self._broker,
            self._topics,
            self._name,
            on_ready=lambda session: call(partial(self._begin, session)),
            on_message=lambda session, message: call(partial(self._receive, session, message, time.monotonic())),
            on_failure=lambda session: call(partial(self._lose, session)),
        )

    def _keep_connected(self) -> None:
        while self._newest.is_closed.wait() and not self._is_closing.wait(RETRY):
            self._newest = self._new_session()
            if not self._newest.connect():
                remark = f"the broker at {self._broker.place} is still away: {self._newest.failure}"
                self._runner.call(partial(self._outsiders.remark, remark))

    def _begin(self, session: Session) -> None:
        """Puts right what the broker has retained, tells all outputs, and only then says that it is running."""
        if session.failure:
            return
        if self._has_begun:
            # Points that were driven meanwhile have not heard of it, so their time must begin again.
            self._sensors.lose(f"the broker at {self._broker.place} is back")
        self._session, self._has_begun = session, True
        for message in session.early:
            actuator = self._topics.watched.get(message.topic)
            if message.is_retained and (message.topic == self._topics.step or (actuator and actuator.verb == "drive")):
                self._delete(message)
        told = self._runner.live.told()
        for change in told:
            actuator = self._topics.actuators.get((change.verb, change.part))
            if actuator and change.verb in ("show", "lock") and change.word != actuator.words[0]:
                self._tell(actuator, actuator.words[0])  # Only the word of rest replaces what is retained.
        self.send(told)
        believed = self._retained.begin(session.early)
        for message in (*believed, *(each for each in session.early if not each.is_retained)):
            if message.topic in self._topics.sensors or message.topic in self._topics.wills:
                self._take(message)
        if self._is_vouched_for:
            self._believe_retained()
        elif held := self._retained.held:
            self._note(
                f"the broker has retained {counted(len(held), 'state')} of unknown age, on {listed(held, most=3)}; "
                'each counts as unknown until its sensor reports, or you say "standing"'
            )
        self._publish(Message(self._topics.state, b"running", is_retained=True))

    def _lose(self, session: Session) -> None:
        if session is self._session:
            self._sensors.lose(f"the broker at {self._broker.place} is lost: {session.failure}")
        self._end(session)

    def _end(self, session: Session) -> None:
        """Has a session closed, without waiting for it. The next is then begun."""
        session.failure = session.failure or "too much work was waiting"
        if session is self._session:
            self._session, self._retained.held = None, {}
        threading.Thread(target=session.close, args=("lost",), daemon=True).start()

    # Messages out

    def _tell(self, actuator: Actuator, word: str) -> None:
        for message in self._topics.messages(actuator, word):
            self._publish(message)

    def _publish(self, message: Message) -> None:
        if self._session:
            self._session.publish(message)

    def _delete(self, message: Message) -> None:
        self._outsiders.remark(f"a command was retained on {message.topic}, and has been deleted")
        self._publish(Message(message.topic, b"", is_retained=True))

    def _note(self, text: str) -> None:
        self._runner.journal.note(self._runner.live.now, text)

    # Messages in

    def _receive(self, session: Session, message: Message, arrival: float) -> None:
        if time.monotonic() - arrival > MAX_DELAY:
            session.fail(f"messages came faster than they could be answered, for {MAX_DELAY:g} s")
        if session is self._session and not session.failure:
            self._take(message)

    def _take(self, message: Message) -> None:
        topics = self._topics
        if message.topic in topics.sensors:
            self._take_state(message)
        elif message.topic in topics.wills:
            self._take_will(message)
        elif message.topic == topics.state:
            self._take_rival(message)
        elif not message.payload:
            return  # Someone has deleted a retained message.
        elif message.topic == topics.step:
            self._take_step(message)
        elif message.topic in topics.watched:
            self._take_command(message, topics.watched[message.topic])

    def _take_state(self, message: Message) -> None:
        sensor = self._topics.sensors[message.topic]
        state = sensor.states.get(message.payload)
        if state is None and message.payload not in (b"UNKNOWN", b"INCONSISTENT", b""):
            self._outsiders.remark(f"what came on {message.topic} is not understood, so it counts as unknown")
        self._retained.held.pop(message.topic, None)
        self._sensors.set(sensor.address, state, is_news=not message.is_retained)

    def _believe_retained(self) -> None:
        """The operator has said that all trains stand. Said at the start, that counts for the first session."""
        self._is_vouched_for = not self._has_begun
        if released := self._retained.release():
            self._note(f'{counted(len(released), "retained state")} of unknown age believed, since you said "standing"')
        for message in released:
            self._take_state(message)

    def _take_will(self, message: Message) -> None:
        """The sensors of a node that has gone are unknown. One that comes is told the outputs, but drives no points."""
        own = {topic: sensor for topic, sensor in self._topics.sensors.items() if sensor.will == message.topic}
        gone = {topic: sensor for topic, sensor in own.items() if sensor.alive != message.payload}
        for topic in own:
            self._retained.held.pop(topic, None)
        if not gone:
            self.send([change for change in self._runner.live.told() if change.verb != "drive"])
            return
        self._outsiders.remark(f"the node of {message.topic} has gone, so its sensors count as unknown")
        for sensor in gone.values():
            self._sensors.set(sensor.address, None)

    def _take_rival(self, message: Message) -> None:
        """Nodes act on the state topic, so the interlocking must not go on as if it still said `running`."""
        assert self._session
        if message.payload == b"running":
            self._note(f"another program says that it is running on {message.topic}, so this one stops")
            self._runner.stop()
        else:
            self._session.fail(f"someone else has published on {message.topic}")

    def _take_step(self, message: Message) -> None:
        line = message.payload.decode(errors="replace")
        verb = key_of(line).partition(" ")[0]
        if message.is_retained:
            self._delete(message)
            refusal = "a retained step is never obeyed"
        elif len(message.payload) > MAX_LINE:
            refusal = f"the line is longer than {MAX_LINE} bytes"
        elif "\n" in line or "\r" in line:
            refusal = "a message holds one line"
        elif verb in NO_STEPS:
            refusal = NO_STEPS[verb]
        else:
            self._sensors.operate(line, self._answer)
            return
        self._runner.journal.line(self._runner.live.now, line, Answer([], refusal))
        self._answer(Answer([], refusal))

    def _answer(self, answer: Answer) -> None:
        self._publish(Message(self._topics.answer, printable(answer.lines()[-1]).encode()))

    def _take_command(self, message: Message, actuator: Actuator) -> None:
        """Someone else has published to a signal or to points. An echo of what they were told means nothing."""

        def says(word: str) -> bool:
            told = self._topics.messages(actuator, word) if word else []
            return any((each.topic, each.payload.strip()) == (message.topic, message.payload) for each in told)

        is_echo = says(self._outsiders.word_of(actuator))
        if actuator.verb == "drive":
            if message.is_retained:
                self._delete(message)
            if not is_echo:
                self._outsiders.points_thrown(actuator)
        elif not is_echo or (message.is_retained and not says(actuator.words[0])):
            self._outsiders.signal_set(actuator, is_at_stop=says(actuator.words[0]))
