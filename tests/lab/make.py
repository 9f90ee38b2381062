#!/usr/bin/env python3
"""Writes the files beside it, and expected.json with their values as other programs read them.

Needs npTDMS, h5py, hdf5storage and scipy. npTDMS writes only little-endian, contiguous files, so
the other kinds are packed here from NI's description, and npTDMS reads them back.
"""

import json
import os
import struct

import h5py
import hdf5storage
import numpy as np
import scipy.io
from nptdms import ChannelObject, GroupObject, TdmsFile, TdmsWriter

os.chdir(os.path.dirname(os.path.abspath(__file__)))
random = np.random.default_rng(1)
expected = {}
WAVE = {"wf_increment": 0.0005}


def noise(count, kind="f8"):
    if kind[-2] == "f":
        return (random.integers(-999, 999, count) / 8).astype(kind)
    limits = np.iinfo(kind[-2:])
    return random.integers(limits.min, limits.max, count, kind[-2:]).astype(kind)


def write(name, *segments):
    with TdmsWriter(name) as writer:
        for segment in segments:
            writer.write_segment(segment)


def expect(name):
    channels = TdmsFile.read(name).groups()[0].channels()
    expected[name] = [[c.name, c[:].tolist()] for c in channels if c.dtype.kind in "iufb"]


def channel(name, data, group="Cut", **properties):
    return ChannelObject(group, name, data, properties)


def linear(number, slope, intercept, source):
    key = f"NI_Scale[{number}]_"
    terms = {"Slope": slope, "Y_Intercept": intercept, "Input_Source": source}
    return {key + "Scale_Type": "Linear", **{key + "Linear_" + k: v for k, v in terms.items()}}


def polynomial(number, terms, source):
    key = f"NI_Scale[{number}]_"
    return {
        key + "Scale_Type": "Polynomial",
        key + "Polynomial_Coefficients_Size": len(terms),
        key + "Polynomial_Input_Source": source,
        **{f"{key}Polynomial_Coefficients[{n}]": term for n, term in enumerate(terms)},
    }


KINDS = "i1 i2 i4 i8 u1 u2 u4 u8 f4 f8".split()
write("types.tdms", [channel("words", ["a", "bc"])] + [channel(k, noise(4, k), **WAVE) for k in KINDS])
write(
    "segments.tdms",
    [channel("Fx", noise(4), unit_string="kN", **WAVE), channel("Fy", noise(4), unit_string="N", **WAVE)],
    *[[channel("Fy", noise(n)), channel("Fx", noise(n))] for n in (3, 3, 3, 5, 3)],
    [channel("Fx", noise(6))],
    [channel("Fy", noise(6))],
)
STORED = 0xFFFFFFFF
write(
    "scaled.tdms",
    [
        GroupObject("Cut", linear(0, 3.0, 1.0, STORED)),
        channel("line", noise(4, "i2"), **linear(0, 0.5, -2.0, STORED), **WAVE),
        channel("chain", noise(4, "i1"), **polynomial(0, [1.0, 0.5, 0.25], STORED), **linear(1, 2.0, 7.0, 0), **WAVE),
        channel("inherits", noise(4), **WAVE),
    ],
)
write("done.tdms", [channel("a", noise(4), NI_Scaling_Status="scaled", **linear(0, 9.0, 9.0, STORED), **WAVE)])
write("unknown_scale.tdms", [channel("a", noise(4), **WAVE), channel("heat", noise(4), **{"NI_Scale[0]_Scale_Type": "RTD"}, **WAVE)])
write("circular_scale.tdms", [channel("a", noise(4), **linear(0, 2.0, 0.0, 1), **linear(1, 2.0, 0.0, 0), **WAVE)])
write(
    "groups.tdms",
    [
        channel("a", noise(4), "Monday", **WAVE),
        channel("fast", noise(8), "Tuesday", **WAVE),
        channel("short", noise(6), "Tuesday", **WAVE),
        channel("slow", noise(4), "Tuesday", wf_increment=1.0, wf_xunit_string="ms"),
        channel("power", noise(9), "Spectra", wf_increment=2.0, wf_xunit_string="Hz"),
    ],
)
stamps = np.datetime64("2024-05-01T12:00:00", "us") + np.arange(16) * np.timedelta64(250, "us")
write("stamps.tdms", [channel("when", stamps), channel("accel time", noise(16))])


def segment(order, flags, objects, data):
    """`objects` are (name, index, properties), or None for a segment with no metadata."""
    text = lambda s: struct.pack(order + "I", len(s)) + s.encode()
    head = b"" if objects is None else struct.pack(order + "I", len(objects))
    for name, index, properties in objects or []:
        head += text("/'Cut'/'" + name.replace("'", "''") + "'") + index + struct.pack(order + "I", len(properties))
        for key, value in properties.items():
            code, form = {float: (10, "d"), int: (7, "I"), str: (0x20, "")}[type(value)]
            head += text(key) + struct.pack(order + "I", code) + (struct.pack(order + form, value) if form else text(value))
    flags |= 8 | (0 if objects is None else 2) | (64 if order == ">" else 0)
    return b"TDSm" + struct.pack("<I", flags) + struct.pack(order + "IQQ", 4713, len(head + data), len(head)) + head + data


NEW_LIST, INTERLEAVED, DAQMX = 4, 32, 128
for order, tag in ("<", "little"), (">", "big"):
    index = lambda code, count: struct.pack(order + "IIIQ", 20, code, 1, count)
    a, b = lambda n: noise(n, order + "i2").tobytes(), lambda n: noise(n, order + "f4").tobytes()
    rows = lambda n: b"".join(a(1) + b(1) for _ in range(n))
    both = [("a", index(2, 4), WAVE), ("it's", index(9, 4), WAVE)]
    scaler = lambda buffer, offset: struct.pack(order + "IIIQI5I3I", 0x1269, STORED, 1, 3, 1, 3, buffer, offset, 0, 0, 2, 4, 2)
    line = struct.pack(order + "IIIQI3IBI3I", 0x126A, STORED, 1, 3, 1, 0, 1, 10, 0, 0, 2, 4, 2)
    volts = {"NI_Number_Of_Scales": 2, **linear(1, 0.001, 0.5, 0), "unit_string": "Volts", **WAVE}
    raw = [("a", scaler(0, 2), volts), ("b", scaler(0, 0), volts), ("gate", line, {"NI_Number_Of_Scales": 1, **WAVE})]
    files = {
        "contiguous": [
            (NEW_LIST, both, a(4) + b(4) + a(4) + b(4)),
            (0, [("a", b"\xff" * 4, {})], b(4)),
            (0, [("a", bytes(4), {}), ("it's", index(9, 2), {})], a(4) + b(2)),
            (0, None, a(4) + b(2) + a(2) + b(1)),
            (NEW_LIST, [("it's", bytes(4), {}), ("a", index(2, 3), {})], b(2) + a(3)),
            (0, None, b(2) + a(3)),
        ],
        "interleaved": [(NEW_LIST | INTERLEAVED, both, rows(8)), (INTERLEAVED, None, rows(4)), (INTERLEAVED, None, rows(4))],
        "daqmx": [(NEW_LIST | DAQMX, raw, a(18)), (DAQMX, None, a(9))],
    }
    for kind, segments in files.items():
        whole = b"".join(segment(order, *s) for s in segments)
        for name, content in [(f"{kind}_{tag}.tdms", whole)] + [(f"{kind}_cut.tdms", whole[:-3])] * (order == ">"):
            with open(name, "wb") as file:
                file.write(content)
            expect(name)
for name in "types", "segments", "scaled", "done":
    expect(name + ".tdms")

run = {"Fx": noise(24).reshape(-1, 1), "counts": noise(24, "i2"), "fs": 2000.0, "remark": "x" * 40, "z": noise(30) * 1j}
pair = noise(48).reshape(24, 2)
for name, content, columns, packing in [
    ("struct_73.mat", {"run": run}, [["Fx", run["Fx"].ravel()], ["counts", run["counts"]]], False),
    ("upright_73.mat", {"m": pair, "dt": 0.0005}, [["m 1", pair[:, 0]], ["m 2", pair[:, 1]]], True),
    ("lying_73.mat", {"m": pair.T, "Fs": 2000.0}, [["m 1", pair[:, 0]], ["m 2", pair[:, 1]]], True),
]:
    options = dict(store_python_metadata=False, truncate_existing=True, compress=packing, compress_size_threshold=64)
    hdf5storage.savemat(name, content, format="7.3", **options)
    expected[name] = [[label, values.tolist()] for label, values in columns]


def version_73(name, fill):
    with h5py.File(name, "w", userblock_size=512) as file:
        fill(file)
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def chunked(file):
    file.create_dataset("m", data=pair.T.astype(">f4"), chunks=(1, 7), compression="gzip")
    file["fs"] = 2000


def looped(file):
    for n in range(12):
        file[f"again{n}"] = file["/"]


version_73("chunks_73.mat", chunked)
expected["chunks_73.mat"] = expected["upright_73.mat"]
version_73("vast_73.mat", lambda file: file.create_dataset("m", (1, 1 << 40), "f8", chunks=(1, 64)))
version_73("looped_73.mat", looped)

sine = np.sin(np.arange(64) * np.pi / 4).astype("f4")
for name, content in {
    "shaft_rate": {"bearing": {"rate": 25.0, "sr": 48828.0, "gs": sine}},
    "rival_rates": {"fs": 1000.0, "dt": 0.0005, "a": sine},
    "timed_rivals": {"fs": 1000.0, "sr": 3000.0, "t": np.arange(64) / 4000, "a": sine},
    "own_rates": {"one": {"fs": 1000.0, "a": sine[:32]}, "two": {"fs": 3000.0, "a": sine}},
    "vague_rate": {"rate": 500.0, "a": sine},
    "named_time": {"X200_DE_time": sine, "X200_FE_time": 2 * sine, "X200RPM": 1750.0},
    "true_time": {"run_time": np.arange(64) / 4000, "accel_time": sine},
}.items():
    scipy.io.savemat(name + ".mat", content, do_compression=True)

with open("expected.json", "w") as file:
    lines = (f"{json.dumps(name)}: {json.dumps(columns)}" for name, columns in sorted(expected.items()))
    file.write("{\n" + ",\n".join(lines) + "\n}\n")
