"""Writes one head as SOFA files in the forms that people's tools give it, into the current folder.

Sound from the side reaches the nearer ear 24 samples earlier, which is 0.5 ms, and is louder there.
"""

from typing import Any

import netCDF4
import numpy as np

AZIMUTHS = np.radians(np.arange(0, 360, 10))
RING = np.c_[np.cos(AZIMUTHS), np.sin(AZIMUTHS), 0 * AZIMUTHS]
DELAYS = 14 + np.round(12 * np.outer(RING[:, 1], [-1, 1]))
GAINS = 1 + 0.3 * np.outer(RING[:, 1], [1, -1])[..., None]
IMPULSES = GAINS * np.eye(64)[DELAYS.astype(int)]


def spherical(points: Any) -> Any:
    x, y, z = np.transpose(points)
    return np.c_[np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y))), np.linalg.norm(points, axis=1)]


def write(name: str, changes: dict[str, Any] | None = None, comment: str = "", unlimited: bool = False, **storage: Any) -> None:
    variables = {"Data.IR": IMPULSES, "Data.SamplingRate": [48000], "SourcePosition": RING} | (changes or {})
    with netCDF4.Dataset(f"{name}.sofa", "w") as file:
        file.Conventions, file.SOFAConventions, file.Comment = "SOFA", "SimpleFreeFieldHRIR", comment
        file.setncattr_string("Title", name)
        for key, values in variables.items():
            key, _, system = key.partition(" ")
            sizes = np.shape(values)
            for size in sizes:
                if f"D{size}" not in file.dimensions:
                    file.createDimension(f"D{size}", None if unlimited and size == len(RING) else size)
            if key in ("SourcePosition", "ListenerView") and not system and f"{key} spherical" in variables:
                continue
            variable = file.createVariable(key, "f8", [f"D{size}" for size in sizes], **(storage if key == "Data.IR" else {}))
            variable[:] = values
            variable.setncattr_string("Type", system or "cartesian")


TURNED = np.c_[-RING[:, 1], RING[:, 0], RING[:, 2]]
UPPER = RING * 0.7 + [0, 0, 0.7]
write("plain")
write("spherical", {"SourcePosition spherical": spherical(RING)})
write("long-text", comment="Köpfe " * 2000)
write("unlimited", unlimited=True)
write("chunked", chunksizes=(1, 2, 64), zlib=True, shuffle=False)
write("listener-elsewhere", {"SourcePosition": RING + [2, -1, 1.2], "ListenerPosition": [[2, -1, 1.2]]})
write("listener-turned", {"SourcePosition": TURNED, "ListenerView spherical": [[90, 0, 1]]})
write("listener-lying", {"SourcePosition": RING[:, [0, 2, 1]] * [1, 1, -1], "ListenerView": [[1, 0, 0]], "ListenerUp": [[0, 1, 0]]})
write("listener-on-a-turntable", {"SourcePosition": [[1, 0, 0]], "ListenerView": RING * [1, -1, 1]})
write("stated-delays", {"Data.IR": GAINS * np.eye(64)[np.full((36, 2), 3)], "Data.Delay": DELAYS})
write("right-ear-first", {"Data.IR": IMPULSES[:, ::-1], "ReceiverPosition": [[[0], [-0.09], [0]], [[0], [0.09], [0]]]})
write("many-rings", {"SourcePosition": np.r_[UPPER, 0.3 * RING, RING, 2 * RING[:1]], "Data.IR": np.r_[IMPULSES[::-1], IMPULSES[::-1], IMPULSES, IMPULSES[:1]]})
EMITTERS = {"SourcePosition": [[0, 0, 0]], "EmitterPosition": RING[..., None]}
write("emitters-before-taps", EMITTERS | {"Data.IR": IMPULSES.transpose(1, 0, 2)[None]})
write("emitters-after-taps", EMITTERS | {"Data.IR": IMPULSES.transpose(1, 2, 0)[None]})
