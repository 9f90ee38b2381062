"""Works the simulated lathe, for the scripts that LinuxCNC starts as its display."""
import subprocess
import time

import linuxcnc

command, status, errors = linuxcnc.command(), linuxcnc.stat(), linuxcnc.error_channel()


def wait_for(what, holds):
    end = time.monotonic() + 120
    while not holds():
        if time.monotonic() > end:
            raise TimeoutError(what)
        time.sleep(0.05)


def is_idle():
    status.poll()
    if error := errors.poll():
        raise RuntimeError(error)
    return status.interp_state == linuxcnc.INTERP_IDLE and status.inpos


def order(method, *arguments):
    method(*arguments)
    command.wait_complete(60)
    wait_for("the control to finish", is_idle)


def hal(*words):
    return subprocess.check_output(["halcmd", *map(str, words)], text=True).strip()
