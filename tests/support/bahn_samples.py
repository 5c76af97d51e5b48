"""A small layout in BahnDSL, and the routes of its table."""

# A terminus: the line from the town forks to a quay and a mill.
FORK = """\
module Fork  # Überholung fehlt
  boards box 0x01 features 0x03:0x14 end end
  segments box
    t1 0x01 length 10cm   t2 0x02 length 0.7m   w 0x03 length 15cm   q 0x04 length 60cm   m 0x05 length 60cm
  end
  signals box
    exit A 0x01   exit B 0x02   exit C 0x03
    halt T 0x04   halt Q 0x05   halt M 0x06
  end
  points box
    W1 0x01 segment w normal 0x01 reverse 0x00 initial normal
  end
  blocks
    town overlap t1 main t2
    quay main q
  end
  platforms
    mill main m reversed
  end
  layout
    A -- town.up -- W1.stem
    W1.straight -- quay.down -- B
    W1.side -- mill.down -- C
    T -- town.down   Q -- quay.up   M -- mill.up
  end
  trains
    tank 0x01 steps 126 calibration 5 15 end weight 70g length 9cm type cargo peripherals lamp bit 4 initial 1 end
  end
end
"""


def route(source, destination, path, points="", conflicts=(), signals=None):
    def ids(names):
        return [{"id": name} for name in names]

    return {
        "source": source,
        "destination": destination,
        "path": ids(path.split()),
        "signals": ids(signals.split() if signals else [source, destination]),
        "points": [{"id": p[:-1], "position": "normal" if p[-1] == "+" else "reverse"} for p in points.split()],
        "conflicts": ids(conflicts),
    }


def fork_routes():
    return [
        route("A", "Q", "w q", "W1+", [1, 2, 3]),
        route("A", "M", "w m", "W1-", [0, 2, 3]),
        route("B", "T", "w t2 t1", "W1+", [0, 1, 3]),
        route("C", "T", "w t2 t1", "W1-", [0, 1, 2]),
    ]
