#!/usr/bin/env python3
"""Writes dashboards/*.json. With --check, fails if they are not what it would write."""

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Json = dict[str, Any]

SOURCE: Json = {"type": "influxdb", "uid": "lathewatch"}
FLEET: str = "\"origin\" = 'live' AND $timeFilter"
MACHINE: str = '"machine" =~ /^${machine:regex}$/ AND "origin" =~ /^${origin:regex}$/ AND $timeFilter'
RAISED: str = "\"state\" = 'raised'"
NEWTONS: str = "forceN"
MICROMETRES: str = "suffix: µm"
RPM: str = "rotrpm"


def steps(*levels: tuple[float | None, str]) -> Json:
    return {"mode": "absolute", "steps": [{"value": value, "color": color} for value, color in levels]}


def above(limit: float) -> Json:
    return steps((None, "green"), (limit, "red"))


def outside(limit: float) -> Json:
    return steps((None, "red"), (-limit, "green"), (limit, "red"))


@dataclass
class Panel:
    kind: str
    title: str
    queries: list[tuple[str, str]]
    """Each query with the alias of its series."""
    unit: str = "none"
    thresholds: Json = field(default_factory=lambda: steps((None, "text")))
    words: dict[int, tuple[str, str]] = field(default_factory=dict)
    """Text and colour in place of a value, so that colour is never the only sign."""
    about: str = ""
    width: int = 12
    dots: bool = False

    def json(self, number: int, place: Json) -> Json:
        defaults: Json = {"unit": self.unit, "thresholds": self.thresholds}
        options: Json = {}
        if self.words:
            texts = {str(value): {"text": text, "color": color} for value, (text, color) in self.words.items()}
            defaults["mappings"] = [{"type": "value", "options": texts}]
        if self.kind == "timeseries":
            has_limit = len(self.thresholds["steps"]) > 1
            defaults["custom"] = {
                "drawStyle": "points" if self.dots else "line",
                "pointSize": 7,
                # An interval with no point is null. Those between the slowest points are bridged.
                "spanNulls": 5000,
                "thresholdsStyle": {"mode": "dashed" if has_limit else "off"},
            }
        elif self.kind == "stat":
            grouped = "GROUP BY" in self.queries[0][0]
            options = {
                "reduceOptions": {"calcs": ["lastNotNull"]},
                "graphMode": "none",
                "textMode": "value_and_name" if grouped else "value",
            }
        shape = "table" if self.kind == "table" else "time_series"
        # Dots have no line to break, so they need no rows for empty intervals.
        fill = "" if self.kind != "timeseries" else " fill(none)" if self.dots else " fill(null)"
        targets = [
            {"refId": chr(ord("A") + n), "rawQuery": True, "query": query + fill, "alias": alias, "resultFormat": shape}
            for n, (query, alias) in enumerate(self.queries)
        ]
        return {
            "id": number,
            "type": self.kind,
            "title": self.title,
            "description": self.about,
            "gridPos": place,
            "datasource": SOURCE,
            "targets": targets,
            "fieldConfig": {"defaults": defaults, "overrides": []},
            "options": options,
        }


def select(what: str, measurement: str, where: str = "", by: str = "", scope: str = MACHINE) -> str:
    query = f'SELECT {what} FROM "{measurement}" WHERE {scope}'
    return query + (f" AND {where}" if where else "") + (f" GROUP BY {by}" if by else "")


def alias(name: str, tags: tuple[str, ...]) -> str:
    return " ".join([f"$tag_{tag}" for tag in tags] + [name]).strip()


def quoted(names: tuple[str, ...]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def curve(
    measurement: str, name: str, *tags: str, label: str = "", how: str = "mean", where: str = "", scope: str = MACHINE
) -> tuple[str, str]:
    """One field over time, thinned to the panel's resolution."""
    by = ", ".join(filter(None, ["time($__interval)", quoted(tags)]))
    return select(f'{how}("{name}")', measurement, where, by, scope), alias(label, tags)


def latest(
    measurement: str, name: str, *tags: str, how: str = "last", where: str = "", scope: str = MACHINE
) -> list[tuple[str, str]]:
    return [(select(f'{how}("{name}")', measurement, where, quoted(tags), scope), alias("", tags))]


def rows(title: str, measurement: str, names: tuple[str, ...], where: str = "", scope: str = MACHINE) -> Panel:
    query = select(quoted(names), measurement, where, scope=scope) + " ORDER BY time DESC LIMIT 200"
    return Panel("table", title, [(query, "")], width=24)


def graph(title: str, unit: str, *queries: tuple[str, str], **more: Any) -> Panel:
    return Panel("timeseries", title, list(queries), unit, **more)


def stat(title: str, queries: list[tuple[str, str]], width: int = 6, **more: Any) -> Panel:
    return Panel("stat", title, queries, width=width, **more)


def against_model(title: str, unit: str, where: str, *tags: str, **more: Any) -> Panel:
    sides = [curve("prediction", side, *tags, label=side, where=where) for side in ("predicted", "measured")]
    return graph(title, unit, *sides, **more)


CUTTING: dict[int, tuple[str, str]] = {0: ("Idle", "blue"), 1: ("Cutting", "green")}
CONNECTED: dict[int, tuple[str, str]] = {0: ("LOST", "red"), 1: ("Connected", "green")}
WORKING: dict[int, tuple[str, str]] = {0: ("FAULT", "red"), 1: ("OK", "green")}
DEFAULT_LIMIT: str = "The dashed line is the default limit."
PER_PASS: str = "\"scope\" = 'pass'"
OF_TOOL: str = "A tool is a field, which InfluxQL cannot group by: the table below names each point's tool."
SCRAP: str = "A part counts as scrap if it raised an alarm. Nobody has measured it."
OF_INSTRUMENT: str = "\"instrument\" != ''"
FORCES: str = f'{PER_PASS} AND "quantity" =~ /^(front|rear)/'

ALARMS: Panel = rows("Alarms", "event", ("kind", "confidence", "message", "remedy"), RAISED)
DIFFERENCE: Panel = graph(
    "Radial force, rear less front",
    NEWTONS,
    curve("centering", "force_difference_n", label="difference"),
    curve("centering", "limit_n", label="the job's limit", how="last"),
    thresholds=outside(20),
    about=DEFAULT_LIMIT,
)
LEVEL: Panel = graph(
    "Vibration, rms",
    "short",
    curve("vibration", "rms", "signal", how="max"),
    about="In m/s² for an accelerometer and in N for a force.",
)

DASHBOARDS: dict[str, tuple[str, str, list[Panel]]] = {
    "live": ("Live cut", "2m", [
        stat("State", latest("health", "cutting"), words=CUTTING),
        stat("Alarms standing", latest("health", "alarms"), thresholds=above(1)),
        stat("Force difference", latest("centering", "force_difference_n"), unit=NEWTONS, thresholds=outside(20)),
        stat("Tool, from the headstock", latest("force", "x_mm"), unit="lengthmm"),
        graph("Radial force", NEWTONS, curve("force", "radial_n", "tool")),
        graph(
            "Tangential and axial force",
            NEWTONS,
            curve("force", "tangential_n", "tool", label="tangential"),
            curve("force", "axial_n", "tool", label="axial"),
        ),
        DIFFERENCE,
        LEVEL,
        ALARMS,
    ]),
    "vibration": ("Vibration", "15m", [
        graph(
            "Level of each band, rms",
            "short",
            curve("band", "rms", "band", "signal", how="max"),
            curve("band", "limit_rms", "band", "signal", label="limit", how="last"),
            about=LEVEL.about,
            width=24,
        ),
        graph("Peak of each band", "hertz", curve("band", "peak_hz", "band", "signal", how="median"), dots=True),
        graph("Strongest line", "hertz", curve("vibration", "peak_hz", "signal", how="median"), dots=True),
        LEVEL,
        graph("Spindle speed of each pass", RPM, curve("pass", "rpm", label="speed"), dots=True),
        ALARMS,
    ]),
    "centering": ("Centering", "1h", [
        stat(
            "Carriage offset in the last pass",
            latest("pass", "offset_um"),
            width=12,
            unit=MICROMETRES,
            about="Positive is towards the operator: move the carriage away by this much.",
        ),
        stat("Runout in the last pass", latest("pass", "runout_um"), unit=MICROMETRES, thresholds=above(50)),
        stat("Ovality in the last pass", latest("pass", "ovality_um"), unit=MICROMETRES, thresholds=above(60)),
        DIFFERENCE,
        graph("Carriage offset, towards the operator", MICROMETRES, curve("centering", "offset_um", label="offset")),
        graph(
            "Runout of each blank",
            MICROMETRES,
            curve("pass", "runout_um", label="runout"),
            thresholds=above(50),
            about=DEFAULT_LIMIT,
            dots=True,
        ),
        graph("Carriage offset of each pass", MICROMETRES, curve("pass", "offset_um", label="offset"), dots=True),
        ALARMS,
    ]),
    "prediction": ("Predicted against measured", "1h", [
        against_model(
            "Diameter error along the shaft",
            MICROMETRES,
            "\"scope\" = 'along'",
            about="The measured curve is inferred from the forces.",
            width=24,
        ),
        against_model("Forces of each pass", NEWTONS, FORCES, "quantity", dots=True),
        graph("Force residuals", NEWTONS, curve("prediction", "residual", "quantity", where=FORCES), dots=True),
        against_model("Natural frequency", "hertz", "\"quantity\" = 'natural_frequency'", dots=True),
        against_model("Rz", MICROMETRES, "\"quantity\" = 'rz'", dots=True),
    ]),
    "parts": ("Parts and tool wear", "8h", [
        stat("Passes by verdict", latest("pass", "pass", "verdict", how="count"), width=12),
        stat("Wear", latest("tool", "wear_percent", "tool"), width=12, unit="percent", thresholds=above(50)),
        graph(
            "Rise of the force ratios since the tool was new",
            "percent",
            curve("tool", "wear_percent", "tool"),
            thresholds=above(50),
            about=DEFAULT_LIMIT,
            dots=True,
        ),
        graph(
            "Measured roughness",
            MICROMETRES,
            curve("surface", "rz_um", label="Rz"),
            curve("surface", "ra_um", label="Ra"),
            dots=True,
        ),
        graph("Radial force of each pass", NEWTONS, curve("tool", "radial_n", "tool"), dots=True),
        graph("Cutting time", "s", curve("pass", "duration_s", label="pass"), dots=True),
        rows("Passes", "pass", ("pass", "job", "verdict", "alarms", "duration_s")),
    ]),
    "production": ("CNC parts and tool life", "8h", [
        stat("Parts", latest("part", "part", how="count")),
        stat("Parts with an alarm", latest("part", "scrap", how="sum"), thresholds=above(1), about=SCRAP),
        stat("Scrap rate", latest("part", "scrap", how="mean"), unit="percentunit", about=SCRAP),
        stat("Last cycle time", latest("part", "duration_s"), unit="s", about="From its first cut to its last."),
        stat("Parts by verdict", latest("part", "part", "verdict", how="count"), width=24),
        graph("Parts ended", "short", curve("part", "part", "verdict", how="count"), dots=True),
        graph("Cycle time", "s", curve("part", "duration_s", "verdict"), dots=True),
        graph(
            "Wear of the most worn tool",
            "percent",
            curve("operation", "wear_percent", label="rise of its load", how="max"),
            thresholds=above(30),
            about=f"{DEFAULT_LIMIT} {OF_TOOL}",
            dots=True,
        ),
        graph(
            "Load of each operation, of the taught",
            "percent",
            curve("operation", "load_percent", "verdict"),
            about=OF_TOOL,
            dots=True,
        ),
        rows("Tool life", "operation", ("part", "operation", "tool", "load_percent", "wear_percent", "parts_left")),
        graph("Spindle speed", RPM, curve("control", "rpm", label="speed")),
        graph("Spindle load", "percent", curve("control", "spindle_load_percent", label="load", how="max")),
        rows("Parts", "part", ("part", "program", "verdict", "alarms", "duration_s")),
        ALARMS,
    ]),
    "fleet": ("Fleet", "8h", [
        stat("State", latest("health", "cutting", "machine", scope=FLEET), width=12, words=CUTTING),
        stat("Alarms standing", latest("health", "alarms", "machine", scope=FLEET), width=12, thresholds=above(1)),
        stat("Passes", latest("pass", "pass", "machine", how="count", scope=FLEET), width=12),
        stat(
            "Instruments lost",
            latest("health", "instruments_lost", "machine", scope=FLEET),
            width=12,
            thresholds=above(1),
        ),
        graph(
            "Share of the time spent cutting",
            "percentunit",
            curve("health", "cutting", "machine", scope=FLEET),
            about="A daemon that has stopped leaves a gap here, while its last state stays above.",
        ),
        graph(
            "Force difference of each pass",
            NEWTONS,
            curve("pass", "force_difference_n", "machine", scope=FLEET),
            thresholds=outside(20),
            dots=True,
        ),
        rows("Alarms", "event", ("machine", "kind", "message", "remedy"), RAISED, FLEET),
    ]),
    "health": ("Daemon health", "1h", [
        stat("Instruments", latest("health", "connected", "instrument", where=OF_INSTRUMENT), 12, words=CONNECTED),
        stat("Storage", latest("health", "storage_ok"), words=WORKING),
        stat("Running for", latest("health", "uptime_s"), unit="s"),
        graph(
            "Samples lost since the start",
            "short",
            *[
                curve("health", f"lost_{reason}", "instrument", label=reason, how="max")
                for reason in ("garbage", "checksum", "counter", "invalid", "overflow", "silence")
            ],
            thresholds=above(1),
        ),
        graph("Fitted sample rate", "hertz", curve("health", "fitted_rate_hz", "instrument")),
        graph(
            "Queues",
            "short",
            *[curve("health", f"{queue}_queue", label=queue, how="max") for queue in ("input", "recorder", "store")],
        ),
        graph(
            "Points not delivered",
            "short",
            curve("health", "outbox_points", label="waiting", how="max"),
            curve("health", "points_rejected", label="rejected", how="max"),
            curve("health", "points_dropped", label="dropped", how="max"),
        ),
        graph(
            "Disk",
            "decbytes",
            curve("health", "recordings_bytes", label="recordings", how="max"),
            curve("health", "outbox_bytes", label="outbox", how="max"),
            width=24,
        ),
    ]),
}  # fmt: skip


def variable(tag: str, default: str = "") -> Json:
    # An idle daemon writes only health, and a replay writes none. Given no times, InfluxDB 3 reads the last day
    # alone. The day before the range keeps a machine chosen while its daemon is stopped.
    during = "time >= ${__from}ms - 1d AND time <= ${__to}ms"
    query = f'SHOW TAG VALUES FROM "health", "event" WITH KEY = "{tag}" WHERE {during}'
    current = {"text": default, "value": default} if default else {}
    return {"name": tag, "type": "query", "datasource": SOURCE, "query": query, "refresh": 2, "current": current}


def annotation(scope: str) -> Json:
    query = select(quoted(("title", "message", "kind", "machine")), "event", RAISED, scope=scope)
    columns = {"query": query, "titleColumn": "title", "textColumn": "message", "tagsColumn": "kind,machine"}
    target = {**columns, "refId": "Alarms", "rawQuery": True, "fromAnnotations": True}
    return {"name": "Alarms", "datasource": SOURCE, "enable": True, "iconColor": "red", **columns, "target": target}


def dashboard(name: str, title: str, span: str, panels: list[Panel]) -> Json:
    placed: list[Json] = []
    x = y = 0
    for number, panel in enumerate(panels, start=1):
        height = 4 if panel.kind == "stat" else 9
        placed.append(panel.json(number, {"x": x, "y": y, "w": panel.width, "h": height}))
        x += panel.width
        if x >= 24:
            x, y = 0, y + height
    is_fleet = name == "fleet"
    return {
        "uid": f"lathewatch-{name}",
        "title": title,
        "tags": ["lathewatch"],
        "schemaVersion": 39,
        "graphTooltip": 1,
        "refresh": "1s" if name == "live" else "10s",
        "time": {"from": f"now-{span}", "to": "now"},
        "timepicker": {"refresh_intervals": ["1s", "5s", "10s", "1m"]},
        "links": [{"type": "dashboards", "tags": ["lathewatch"], "includeVars": True}],
        "templating": {"list": [] if is_fleet else [variable("machine"), variable("origin", "live")]},
        "annotations": {"list": [annotation(FLEET if is_fleet else MACHINE)]},
        "panels": placed,
    }


def main() -> None:
    for name, parts in DASHBOARDS.items():
        path = Path(__file__).parent / "dashboards" / f"{name}.json"
        text = json.dumps(dashboard(name, *parts), indent=1, ensure_ascii=False) + "\n"
        if sys.argv[1:] != ["--check"]:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path} is out of date; run {sys.argv[0]}")


if __name__ == "__main__":
    main()
