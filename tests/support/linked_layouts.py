"""A fork that runs over MQTT or through JMRI, with the same means to work and watch either."""

import queue
import subprocess
import sys
import threading
from functools import cache

import blocksim
from blocksim.control.connections.reader import read_connections
from blocksim.control.connections.sensors import Sensors
from blocksim.control.journal import Journal
from blocksim.control.links import jmri, jmri_names, mqtt, mqtt_topics
from blocksim.control.links.mqtt_broker import broker_at
from blocksim.control.live import LiveInterlocking
from blocksim.control.runner import Runner
from support.jmri_server import TWO_SENSORS, JmriServer
from support.mosquitto import Mosquitto, Node, until

FORK = """
end West entry; end X Y exit
section berth main branch
track West berth; track main X; track branch Y
points P tip berth normal main reversed branch
signal A from berth to P
"""
TRACK = ("berth", "P", "main", "branch")


@cache
def locked_fork():
    return blocksim.lock(blocksim.loads(FORK)).text


class Layout:
    """What both kinds share. `connections` is the text of the file, which a test may change before `start`."""

    def __init__(self, folder):
        self.folder, self.notes, self.errors = folder, [], []
        self.station = folder / "fork.boda"
        self.station.write_text(locked_fork())
        self.thread = self.process = None

    def read(self):
        file = self.folder / "fork.toml"
        file.write_text(self.connections)
        connections = read_connections(file, blocksim.load(self.station))
        self.check(connections)
        return connections

    def start(self, standing=True, connections=None):
        connections = connections or self.read()
        self.runner = Runner(LiveInterlocking(connections.program), Journal(tell=self.notes.append))
        self.sensors = Sensors(connections, self.runner)
        self.link = self.new_link()
        self.runner.links.append(self.link)
        self.thread = threading.Thread(target=self._run, args=(standing,), daemon=True)
        self.thread.start()
        until(lambda: self.is_linked() or not self.thread.is_alive())
        return self

    def _run(self, standing):
        try:
            self.runner.run(standing)
        except blocksim.InputError as error:
            self.errors += error.diagnostics

    def start_process(self, *options):
        command = [sys.executable, "-m", "blocksim", "run", self.station, *options]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)

    def ready(self):
        """Starts with a train in the berth, and the points detected normal."""
        self.start()
        self.report_all()
        return self

    def report_all(self, occupied=("berth",), position="normal"):
        self.detect(position)
        for name in TRACK:
            self.occupy(name, name in occupied)
        self.settle()

    def clear(self):
        assert self.ask("way A to main") == "ok"
        until(lambda: self.aspects()[-1] == "clear")

    def has_noted(self, text):
        return any(text in note for note in list(self.notes))

    def word(self, verb, part):
        """Returns what the interlocking has, whether or not the link can pass it on."""
        return next(change.word for change in self.runner.live.told() if change[:2] == (verb, part))

    def stop(self):
        if self.thread:
            self.runner.stop()
            self.thread.join(30)
            assert not self.thread.is_alive()
        if self.process:
            self.process.kill()
            self.process.communicate()


class MqttLayout(Layout):
    check = staticmethod(mqtt_topics.check)
    connections = (
        'format = 1\nlink = "mqtt"\ndebounce = 0\nbounce = 0\n[track]\n'
        + "".join(f'{name} = "track/sensor/{name}"\n' for name in TRACK)
        + '[points.P]\ndrive = "track/turnout/P"\n'
        + 'detection = { normal = "track/sensor/P-normal", reversed = "track/sensor/P-reversed" }\n'
        + '[signals]\nA = "track/signalmast/A"\n'
    )

    def __init__(self, folder, *settings):
        super().__init__(folder)
        self.server = Mosquitto(folder, "set_tcp_nodelay true", *settings)
        self.node = Node(self.server.port)
        self.channel, self.retain = "", False

    def new_link(self):
        return mqtt.MqttLink(self.sensors, broker_at(self.server.place))

    def is_linked(self):
        return self.node.last.get(f"{self.channel}blocksim/state") == "running"

    def occupy(self, name, is_active):
        self.node.publish(f"track/sensor/{name}", "ACTIVE" if is_active else "INACTIVE", self.retain)

    def detect(self, position):
        for own in ("normal", "reversed"):
            self.occupy(f"P-{own}", own == position)

    def ask(self, line, retain=False):
        answers = f"{self.channel}blocksim/answer"
        before = len(self.node.on(answers))
        self.node.publish(f"{self.channel}blocksim/step", line, retain)
        until(lambda: len(self.node.on(answers)) > before)
        return self.node.on(answers)[-1]

    def settle(self):
        """The answer to a step comes behind the outputs of all that was published before it."""
        assert self.ask("wait").startswith("refused")

    def aspects(self):
        return [payload.partition(";")[0].lower() for payload in self.node.on("track/signalmast/A")]

    def drives(self):
        return [{"CLOSED": "normal", "THROWN": "reversed"}[each] for each in self.node.on("track/turnout/P") if each]

    def throw(self):
        self.node.publish("track/turnout/P", "THROWN")

    def set_signal(self, aspect):
        self.node.publish("track/signalmast/A", f"{aspect}; Lit; Unheld")

    def come_back(self):
        self.node.close()
        self.server.start()
        self.node = Node(self.server.port)
        until(self.is_linked)

    def retained(self):
        """Returns what a node hears that comes late."""
        late = Node(self.server.port).catch_up()
        late.close()
        return late.last

    def close(self):
        self.stop()
        self.node.close()
        self.server.kill()


class JmriLayout(Layout):
    check = staticmethod(jmri_names.check)
    connections = (
        'format = 1\nlink = "jmri"\ndebounce = 0\nbounce = 0\n[track]\n'
        'berth = "block IB1"\nP = "sensor ISP"\nmain = "sensor ISmain"\nbranch = "sensor ISbranch"\n'
        '[points.P]\ndrive = "turnout LT1"\ndetection = { normal = "closed LT1", reversed = "thrown LT1" }\n'
        '[signals]\nA = "mast IM1"\n'
    )

    def __init__(self, folder):
        super().__init__(folder)
        self.server = JmriServer()
        self.server.add("block", "IB1")
        for name in TRACK[1:]:
            self.server.add("sensor", f"IS{name}")
        self.server.add("turnout", "LT1", feedbackMode=TWO_SENSORS)
        self.server.add("signalMast", "IM1", "Unknown")

    def new_link(self):
        return jmri.JmriLink(self.sensors, self.server.place)

    def is_linked(self):
        return bool(self.link._session and self.link._unanswered == {} and self.server.posts)

    def occupy(self, name, is_active):
        self.server.change(*(("block", "IB1") if name == "berth" else ("sensor", f"IS{name}")), 2 if is_active else 4)

    def detect(self, position):
        self.server.change("turnout", "LT1", {"normal": 2, "reversed": 4, "moving": 8}[position])

    def ask(self, line):
        self.settle()
        answers = queue.Queue()
        self.runner.call(lambda: self.sensors.operate(line, answers.put))
        answer = answers.get(timeout=30).lines()[-1]
        self.settle()
        return answer

    def settle(self):
        """An error that the server sends is remarked behind all before it. Then all posts must have been answered."""
        self.link._outsiders._remarked.pop(self._MARK, None)
        before = self.notes.count(self._MARK)
        self.server.broadcast('{"type": "error"}')
        until(lambda: self.notes.count(self._MARK) > before and not self.link._unanswered)

    _MARK = "JMRI reports an error for no request of ours; its console may say more"

    def aspects(self):
        return [state.lower() for name, state in list(self.server.posts) if name == "IM1"]

    def drives(self):
        return [{2: "normal", 4: "reversed"}[state] for name, state in list(self.server.posts) if name == "LT1"]

    def throw(self):
        self.server.change("turnout", "LT1", 4)

    def set_signal(self, aspect):
        self.server.change("signalMast", "IM1", aspect)

    def come_back(self):
        self.server.posts.clear()
        self.server.start()
        until(self.is_linked)

    def close(self):
        self.stop()
        self.server.kill()
