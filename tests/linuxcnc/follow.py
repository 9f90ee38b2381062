#!/usr/bin/env python3
"""Runs shaft.ngc, and holds what lathewatch reads from the control against what the program says.

LinuxCNC starts this as its display, in the folder that `run` prepared, and ends when it does.
"""
import concurrent.futures
import json
import math
import pathlib
import socket
import subprocess
import threading
import urllib.request

import linuxcnc
from machine import command, hal, is_idle, order, status, wait_for

PROGRAM = "/tmp/shaft.ngc"
# By tool: m/min, mm/min, the diameter at a Z, and the Z between which the cut is steady.
CUTS = {
    "1": (120, 120, lambda z: 40, (-29, -1)),
    "2": (160, 90, lambda z: 20 - z * 16 / 24, (-23, -1)),
}
# On the taper the speed changes by up to 5 % a second, and the pins are not read at one instant.
SPEED_PERCENT, FEED_PERCENT, DIAMETER_MM, HELD_MM = 1, 1, 0.05, 0.001
FEWEST_SAMPLES = 8
HALRMT, LINUXCNCRSH, PAGE = 5006, 5007, 8080

report = open("report", "w", buffering=1)
failures = []
# halrmt can leave one of two clients unanswered if they connect at the same moment.
one_probe = threading.Lock()


def check(name, holds, seen):
    print(f"{'ok' if holds else 'FAILED'}: {name}: {seen}", file=report)
    if not holds:
        failures.append(name)


def within(name, errors, limit):
    worst = max(map(abs, errors), default=math.inf)
    check(name, worst <= limit, f"off by {worst:.4f} at most, of {limit} allowed")


def percent(value, expected):
    return math.inf if value is None else 100 * (value / expected - 1)


def surface_rpm(m_per_min, diameter_mm):
    return 1000 * m_per_min / (math.pi * diameter_mm)


def listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def serve(port, *line):
    server = subprocess.Popen(line, stdout=subprocess.DEVNULL)
    wait_for(line[0], lambda: listens(port))
    return server


def settings(name, port, more=""):
    text = f"storage.dir = '/tmp/data'\nweb.listen = '127.0.0.1:{PAGE}'\n"
    text += f"[control]\nprotocol = 'linuxcnc'\naddress = '127.0.0.1:{port}'\n{more}"
    pathlib.Path(name).write_text(text)
    return name


def probe(config="lathe.toml", seconds=1):
    line = f"./lathewatch check --probe --json --seconds {seconds} --config {config}"
    with one_probe:
        verdict = subprocess.run(line.split(), stdout=subprocess.PIPE).stdout
    return json.loads(verdict)["control"]["probe"]


def live():
    with urllib.request.urlopen(f"http://127.0.0.1:{PAGE}/api/status") as answer:
        return json.load(answer)["control"]


def repeat(read, pause_s, done):
    seen = []
    while not done.wait(pause_s):
        seen.append(read())
    return seen


def changes(values):
    return [value for at, value in enumerate(values) if at == 0 or value != values[at - 1]]


def z_mm():
    status.poll()
    return status.actual_position[2]


def hold(name, start, end):
    """Stops the first cut, whose spindle goes on turning."""
    start()
    wait_for("the slides to stop", lambda: status.poll() or status.current_vel == 0)
    values = probe()["values"]
    seen = values["execution"], values["feed_mm_per_min"], values["tool"]
    check(f"{name}: state, feed, tool", seen == ("held", 0, "1"), seen)
    within(f"{name}: Z against LinuxCNC's own, mm", [values["z_mm"] - z_mm()], HELD_MM)
    speeds = [percent(rpm, surface_rpm(120, 40)) for rpm in (values["rpm"], live()["rpm"])]
    within(f"{name}: speed in the probe and in `run`, %", speeds, SPEED_PERCENT)
    end()


def run_program():
    command.auto(linuxcnc.AUTO_RUN, 0)
    wait_for("the first cut", lambda: z_mm() < -8)
    hold("feed hold", *(lambda bit=bit: hal("setp", "motion.feed-hold", bit) for bit in (1, 0)))
    wait_for("the cut to go on", lambda: z_mm() < -16)
    hold("pause", lambda: command.auto(linuxcnc.AUTO_PAUSE), lambda: command.auto(linuxcnc.AUTO_RESUME))
    wait_for("the program's end", is_idle)


def follow_program():
    order(command.mode, linuxcnc.MODE_AUTO)
    order(command.program_open, PROGRAM)
    wait_for("`run` to see the program", lambda: live()["program"])
    done = threading.Event()
    with concurrent.futures.ThreadPoolExecutor() as pool:
        prober = pool.submit(repeat, probe, 0.05, done)
        watcher = pool.submit(repeat, live, 0.2, done)
        try:
            run_program()
        finally:
            done.set()
    probes = [each["values"] for each in prober.result()]
    for tool, (m_per_min, feed, diameter, (low, high)) in CUTS.items():
        # The way back is a rapid at X50.
        cut = [it for it in probes if it["tool"] == tool and low < it["z_mm"] < high and it["x_mm"] < 49]
        check(f"tool {tool}: samples in its cut", len(cut) >= FEWEST_SAMPLES, len(cut))
        within(f"tool {tool}: diameter, mm", [it["x_mm"] - diameter(it["z_mm"]) for it in cut], DIAMETER_MM)
        speeds = [percent(it["rpm"], surface_rpm(m_per_min, diameter(it["z_mm"]))) for it in cut]
        within(f"tool {tool}: speed, %", speeds, SPEED_PERCENT)
        # Around a hold the slides are slower.
        feeds = sorted(it["feed_mm_per_min"] for it in cut if it["execution"] == "running")
        within(f"tool {tool}: median feed, %", [percent(it, feed) for it in feeds[len(feeds) // 2 :][:1]], FEED_PERCENT)
    for key, expected in [("connected", [True]), ("program", [PROGRAM]), ("tool", ["1", "2"])]:
        seen = changes([each[key] for each in watcher.result() if each[key] != "0"])
        check(f"`run`: {key}", seen == expected, seen)
    values = probe()["values"]
    seen = [values[key] for key in ("execution", "program", "rpm", "x_mm", "z_mm")]
    check("at the end", seen == ["stopped", PROGRAM, 0, 50, 2], seen)


def try_other_set_ups(linuxcncrsh):
    problem = probe(settings("wrong.toml", LINUXCNCRSH))["problem"]
    check("linuxcncrsh as the address", "halrmt's port" in (problem or ""), problem)
    check("linuxcncrsh still runs", linuxcncrsh.poll() is None, linuxcncrsh.poll())

    order(command.mode, linuxcnc.MODE_MDI)
    order(command.mdi, "G97 S800 M3")
    hal("unlinkp", "spindle.0.speed-in")
    for name, rps, expected in [("a slow spindle", 7, 420), ("no encoder", 0, 800)]:
        hal("setp", "spindle.0.speed-in", rps)
        rpm = probe(seconds=2)["values"]["rpm"]
        check(f"{name}, told 800 rpm", rpm == expected, rpm)

    linuxcncrsh.kill()
    hal("setp", "motion.analog-in-00", 37.5)
    items = "items = { spindle_load_percent = 'motion.analog-in-00', part_count = 'no.such.pin' }"
    found = probe(settings("items.toml", HALRMT, items), seconds=2)
    seen = found["problem"], found["unknown"], found["values"]["spindle_load_percent"]
    check("named pins, and no linuxcncrsh", seen == (None, ["program", "part_count"], 37.5), seen)
    wait_for("`run` to forget the program", lambda: live()["program"] is None)
    check("`run` without linuxcncrsh", live()["connected"] and live()["tool"] == "2", live())


def main():
    print(f"LinuxCNC {linuxcnc.version}", file=report)
    order(command.state, linuxcnc.STATE_ESTOP_RESET)
    order(command.state, linuxcnc.STATE_ON)
    halrmt = serve(HALRMT, "halrmt")
    linuxcncrsh = serve(LINUXCNCRSH, "linuxcncrsh", "--", "-ini", "machine.ini")
    serve(PAGE, "./lathewatch", "run", "--config", settings("lathe.toml", HALRMT))
    follow_program()
    try_other_set_ups(linuxcncrsh)
    check("halrmt still runs", halrmt.poll() is None, halrmt.poll())
    if not failures:
        pathlib.Path("passed").touch()


main()
