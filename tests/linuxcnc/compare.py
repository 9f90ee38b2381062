#!/usr/bin/env python3
"""Runs each case's program, samples the slides every servo period and compares them with the plan.

LinuxCNC starts this as its display, in the folder that `run` prepared, and ends when it does.
"""
import configparser
import json
import pathlib
import subprocess

import linuxcnc
import numpy
from machine import command, hal, order, status

DIAMETER_MM, STOCK_MM, LENGTH_MM = 42, 48, 6
# A sixth of the feed.
CHIP_SLACK_MM = 0.05
# The plan takes a chip this thin for broken.
TEARING_MM = 0.006
# Cycles, asymmetry, rpm, margin in percent, the axis's mm/s2, and whether the plan is told that.
CASES = [
    (1, 1, 300, 10, 400, True),
    (1, 0.2, 90, 10, 400, True),
    (3, 2, 200, 10, 2000, True),
    (1, 0.7, 500, 0, 2000, True),
    (2, 1, 700, 0, 8000, True),
    (2, 1, 700, 10, 8000, True),
    (1, 0.2, 500, 0, 400, True),
    (1, 0.2, 500, 0, 2000, True),
    (1, 1, 300, 10, 400, False),
]
# In turn, what the control is set to before a program.
MODES = ["G21 G8 G64 P0.05", "G21 G7 G61", "G20 G8 G64 P0.002 Q0.001"]

settings = configparser.ConfigParser()
settings.read("machine.ini")
PERIOD_S = int(settings["EMCMOT"]["SERVO_PERIOD"]) * 1e-9


def modes():
    """Units, X as radius or diameter, path control and G64's tolerances. M2 resets none of them."""
    status.poll()
    kept = {200, 210, 70, 80, 610, 611, 640}
    tolerances = status.settings[3:] if 640 in status.gcodes else []
    return kept.intersection(status.gcodes), numpy.round(tolerances, 6).tolist()


def plan(cycles, asymmetry, rpm, margin, acceleration, is_told):
    flags = f"""--feed-mm-per-rev 0.3 --length-mm {LENGTH_MM} --diameter-mm {DIAMETER_MM}
        --stock-diameter-mm {STOCK_MM} --approach-mm 1 --cycles {cycles} --asymmetry {asymmetry}
        --rpm {rpm} --margin-percent {margin} --max-feed-mm-per-min 6000 --program-iso cut.ngc"""
    if is_told:
        flags += f" --max-acceleration-mm-per-s2 {acceleration}"
    line = ["./lathewatch", "plan", "vibration-turning", "--json", *flags.split()]
    return json.loads(subprocess.check_output(line))


def trace():
    """Runs the program. Gives the radius, Z and the program's line for each servo period."""
    order(command.mode, linuxcnc.MODE_AUTO)
    order(command.program_open, str(pathlib.Path("cut.ngc").resolve()))
    hal("setp", "sampler.0.enable", 1)
    order(command.auto, linuxcnc.AUTO_RUN, 0)
    hal("setp", "sampler.0.enable", 0)
    if hal("getp", "sampler.0.overruns") != "0":
        raise RuntimeError("samples were lost; deepen the sampler in machine.hal")
    count = hal("getp", "sampler.0.curr-depth")
    rows = subprocess.check_output(["halsampler", "-n", count], text=True).splitlines()
    # Each halsampler but the first takes the count that it joins at for a gap.
    return numpy.loadtxt(rows[rows[0] == "overrun" :]).T


def compare(case, before):
    """A row of the report, and the names of the checks that failed."""
    _, _, rpm, margin, acceleration, is_told = case
    planned = plan(*case)
    hal("setp", "ini.z.max_acceleration", acceleration)
    order(command.mode, linuxcnc.MODE_MDI)
    for line in ["G21 G8 G0 X30 Z5", before]:
        order(command.mdi, line)
    modes_before = modes()
    radius, z, line = trace()

    blocks = enumerate(planned["program_iso"].splitlines(), 1)
    cut = z[numpy.isin(line, [number for number, block in blocks if "G1 Z" in block])]
    time_s = numpy.arange(len(cut)) * PERIOD_S
    chip = (numpy.interp(time_s - 60 / rpm, time_s, cut) - cut)[time_s >= 60 / rpm]
    # The worst cycle counts, since the chip must break in each.
    window = int(numpy.ceil(len(cut) / planned["repeats"])) + 1
    thinnest = numpy.lib.stride_tricks.sliding_window_view(chip, window).min(axis=1).max()
    late_s = len(cut) * PERIOD_S - planned["time_s"]
    late_periods = late_s / PERIOD_S / (2 * planned["repeats"])
    steps = numpy.diff(cut)
    moving = numpy.flatnonzero(steps)
    turns = cut[moving[1:][numpy.diff(numpy.sign(steps[moving])) != 0]]
    strokes = abs(numpy.diff(turns))
    stroke_mm = max(
        abs(strokes[0::2] - planned["stroke_in_mm"]).max(),
        abs(strokes[1::2] - planned["stroke_out_mm"]).max(),
    )

    checks = {
        "end": abs(z.min() + LENGTH_MM) < 1e-4,
        "retreat": 2 * radius[-1] > STOCK_MM and z[-1] > 0,
        f"modes {modes_before}, then {modes()}": modes() == modes_before,
        "strokes": stroke_mm < 0.0005 + acceleration * PERIOD_S**2,
    }
    if is_told:
        # Each stroke ends on a whole period, and the plan's need not.
        checks["time"] = -0.5 < late_periods < 1.5
        checks["thinnest chip"] = abs(thinnest - planned["thinnest_chip_mm"]) < CHIP_SLACK_MM
        checks["thickest chip"] = abs(chip.max() - planned["thickest_chip_mm"]) < CHIP_SLACK_MM
    else:
        # Shows that the comparison can tell a plan that ignores the acceleration.
        checks["lag"] = thinnest - planned["thinnest_chip_mm"] > CHIP_SLACK_MM
    if planned["axis_follows"] and not planned["warnings"]:
        checks["break"] = thinnest < TEARING_MM
    cells = [
        *case[:5],
        {True: "yes", False: "no", None: "not told"}[planned["axis_follows"]],
        len(planned["warnings"]),
        f"{planned['time_s']:.2f} / {len(cut) * PERIOD_S:.2f}",
        f"{late_periods:.2f}",
        f"{planned['thinnest_chip_mm'] * 1e3:.0f} / {thinnest * 1e3:.0f}",
        f"{planned['thickest_chip_mm'] * 1e3:.0f} / {chip.max() * 1e3:.0f}",
        f"{stroke_mm * 1e3:.1f}",
    ]
    return " | ".join(map(str, cells)), [name for name, holds in checks.items() if not holds]


def main():
    order(command.state, linuxcnc.STATE_ESTOP_RESET)
    order(command.state, linuxcnc.STATE_ON)
    failures = []
    with open("report", "w", buffering=1) as report:
        print(
            f"LinuxCNC {linuxcnc.version}, servo period {PERIOD_S * 1e3:g} ms; planned / measured\n"
            "cycles | asymmetry | rpm | margin % | mm/s2 | follows | warnings | time s"
            " | periods late a stroke | thinnest um | thickest um | stroke error um",
            file=report,
        )
        for number, case in enumerate(CASES):
            row, failed = compare(case, MODES[number % len(MODES)])
            print(row, *(f"FAILED: {name}" for name in failed), file=report)
            failures += failed
    if not failures:
        pathlib.Path("passed").touch()


main()
