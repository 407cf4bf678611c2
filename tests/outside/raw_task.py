"""A task that speaks the protocol by itself, and can break it: raw_task.py [FAULT [AFTER]].

FAULT may be a file that holds its name. The parameter `log` names a file that gets a line of JSON
for each order, with its answer. `odd_units` puts the reward and the observations far from +-1.

It speaks protocol 1 unless it has the parameter `extensions`, words for the end of its `ready`
line, or `measures`, its whole answer to `measure`, in which # stands for the count of such answers.
"""

import json
import os
import random
import struct
import sys
import time

fault = sys.argv[1] if len(sys.argv) > 1 else ""
if os.path.isfile(fault):
    fault = open(fault).read()
after = int(sys.argv[2]) if len(sys.argv) > 2 else 2
orders, answers = sys.stdin.buffer, sys.stdout.buffer

assert orders.readline() == b"neuromod 1\n"
keys = {"observations": 2, "actions": 2, "discrete": False, "log": None, "odd_units": False,
        "extensions": "", "measures": ""}
while (line := orders.readline().decode()[:-1]) != "start":
    kind, name, value = line.split(" ", 2)
    keys[name] = value if kind == "text" else json.loads(value)
print("serving with", json.dumps(keys, sort_keys=True), file=sys.stderr, flush=True)
if fault == "banner":
    answers.write(b"Welcome to SimuLab!\n")
ready = ["ready", keys["observations"] + (fault == "other-size"),
         "discrete" if keys["discrete"] else "box", keys["actions"], *keys["extensions"].split()]
if keys["measures"]:
    ready.append("measures")
answers.write(" ".join(map(str, ready)).encode() + b"\n")
answers.flush()

order = struct.Struct("<3I%df" % (1 if keys["discrete"] else keys["actions"]))
generators, lives, exchanges, measured = {}, {}, 0, 0
while line := orders.readline():
    if keys["measures"] and line.startswith(b"measure "):
        measured += 1
        answers.write(keys["measures"].replace("#", str(measured)).encode() + b"\n")
        answers.flush()
        continue
    rows = []
    for place, verb, seed, *action in order.iter_unpack(orders.read(int(line[5:]) * order.size)):
        if verb == 2:
            lives[place] = lives.get(place, 0) + 1
            generators[place] = random if fault == "shared" else random.Random()
            generators[place].seed(None if fault == "unseeded" else seed)
        generator = generators[place]
        row = [0, 0] + [generator.uniform(-1, 1) for _ in range(keys["observations"])]
        if verb == 0:
            row[:2] = action[0] * generator.uniform(-1, 2), generator.random() < 0.2
            row[0] += lives[place] if fault == "leftover" else 0
            row[1] &= fault != "endless"
        if keys["odd_units"]:
            row[0] = 300 * row[0] - 7000 if verb == 0 else 0
            row[2:] = [(x + 3 * i) * (1e4 if i % 2 else 1e-3) for i, x in enumerate(row[2:])]
        rows.append(row)
        if keys["log"]:
            with open(keys["log"], "a") as log:
                print(json.dumps([verb, seed, action, row]), file=log)

    exchanges += 1
    now = fault if exchanges >= after else ""
    if now == "crash":
        raise RuntimeError("the gearbox fell off")
    if now == "segfault":
        os.kill(os.getpid(), 11)
    if now == "hang":
        open("hanging", "w").close()
        time.sleep(600)
    if now == "flood":
        sys.stderr.buffer.write(b"\xff noise \x1b[2J\n" * 100000 + b"the last line\n")
        sys.exit(3)
    if now == "stray":
        answers.write(b"debug: x = 3\n")
    if now in ("nan-reward", "half-done", "infinite"):
        rows[-1][["nan-reward", "half-done", "infinite"].index(now)] = {
            "nan-reward": float("nan"), "half-done": 0.5, "infinite": float("inf")}[now]
    if now == "wide":
        rows = [row + [0] for row in rows]
    data = b"".join(struct.pack("<%df" % len(row), *row) for row in rows)
    data = {"short": data[:-4], "long": data + b"done"}.get(now, data)
    answers.write(b"state %d %d\n%b" % (len(rows), len(rows[0]), data))
    answers.flush()
    if now == "short":
        sys.exit()
