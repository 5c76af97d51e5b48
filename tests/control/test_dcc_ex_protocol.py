"""DCC-EX's messages and addresses, and the stand-in that the other tests use."""

import random
import re

import pytest
from support import SHARED, needs_shared
from support.dcc_ex_station import CommandStation

from blocksim import InputError
from blocksim.control.links.dcc_ex import tcp_address
from blocksim.control.links.dcc_ex_messages import MAX_REMARK, MessageReader, TrackPower
from blocksim.control.links.dcc_ex_queue import BUFFER, CommandQueue


def messages(text):
    return [" ".join(message) for message in MessageReader().read(text.encode("latin-1"))]


@needs_shared
def test_the_stand_in_answers_as_the_firmware_did():
    station, sent, recorded = CommandStation(), [], []
    station.say = sent.append
    rows = re.findall(r"^ +[\d.]+  (.*)$", (SHARED / "dcc-ex-transcript.txt").read_text(), re.MULTILINE)
    for row in ["processor reset", *rows]:
        if row.startswith("rx  "):
            recorded.append(row[4:] + "\n")
        elif found := re.fullmatch(r"pin (\d+) driven (\w+)", row):
            assert station.pins[int(found[1])] == (found[2] == "high")
        else:
            assert messages(b"".join(sent).decode()) == messages("".join(recorded)), f"before {row}"
            if row.startswith("tx  "):
                station.receive(row[4:].encode())
            elif found := re.fullmatch(r"pin (\d+) held (\w+)", row):
                station.hold(int(found[1]), found[2] == "low")
            else:
                station.restart()
    plainly = [row[5:-1] for row in rows if re.fullmatch(r"rx  <[^*@].*>", row)]
    assert len(plainly) > 100
    assert messages(b"".join(sent).decode()) == [" ".join([text[0], *text[1:].split()]) for text in plainly]


@pytest.mark.parametrize(
    "skipped",
    [
        "<* first line\n  <q 5> is quoted here\n*>",
        '<@ 0 2 "a > b <q 5>">',
        "HmESTOP PAUSED\n",
        "<q 5\n>",
        "<q 5",
        "<q \xff5>",
        "<>",
        "<q " + "5" * 300 + ">",
        "<" * 5000,
        "<* never ended" + " " * MAX_REMARK,
        "<* cut off by a reset <* License *>",
    ],
    ids=lambda text: ascii(text[:12]),
)
def test_what_is_no_message_is_skipped_however_it_is_cut_up(skipped):
    data = f"<Q 1>{skipped}<Q 2>\r\n".encode("latin-1")
    for size in (1, 2, 7, len(data)):
        reader = MessageReader()
        read = [each for start in range(0, len(data), size) for each in reader.read(data[start : start + size])]
        assert read == [("Q", "1"), ("Q", "2")]


def test_the_reader_keeps_little_of_any_garbage():
    chance, reader = random.Random(1), MessageReader()
    for _ in range(300):
        reader.read(bytes(chance.choices(chance.choice([b'<>*@" \nQq1\xff', b"<* ", b"x"]), k=200)))
        assert len(reader._rest) < MAX_REMARK


@pytest.mark.parametrize(
    ("heard", "is_on"),
    [
        ("", False),
        ("<p1>", True),
        ("<p1 A><p0 B><p1 MAIN>", True),
        ("<p1><p0 A><p1 B><p1 PROG>", False),
        ("<= B MAIN><p1 A><p0 B><p1 MAIN>", False),
        ("<= A PROG><= B MAIN><p0 A><p1 B>", True),
        ("<p1><p0>", False),
    ],
)
def test_power_is_on_if_every_running_track_has_it(heard, is_on):
    power = TrackPower()
    for message in MessageReader().read(heard.encode()):
        power.hear(message)
    assert power.is_on == is_on


def test_commands_go_out_whole_and_in_order_and_never_overfill_the_buffer():
    written, done = [], []
    queue, commands = CommandQueue(written.append), [f"<T {number} 1>" for number in range(100)]
    queue.put([*commands, lambda: done.append(True)])
    while queue.under_way:
        count = len(written)
        assert not done
        queue.answered()
        assert len(written) <= count + 1
    assert done and max(map(len, written)) <= BUFFER
    assert "".join(written).replace("<#>", "") == "".join(commands)


def test_a_target_is_a_serial_port_or_a_host():
    assert [tcp_address(name) for name in ("/dev/ttyACM0", "COM3", r"\\.\COM12")] == [None] * 3
    assert tcp_address("localhost") == ("localhost", 2560) and tcp_address("[::1]:99") == ("::1", 99)
    for target in ("", "localhost:0", "localhost:70000"):
        with pytest.raises(InputError, match="not HOST:PORT"):
            tcp_address(target)
