"""Run float audio through a GStreamer pipeline fragment with gst-launch."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

RATE = 48000
BLOCK_FRAMES = 4096


def render(fragment: str, audio: np.ndarray, rate: int = RATE, channels_out: int = 2) -> np.ndarray:
    """The input and the result have the shape (frames, channels)."""
    channels = audio.shape[1]
    with tempfile.TemporaryDirectory() as folder:
        source, sink = Path(folder, "in.raw"), Path(folder, "out.raw")
        audio.astype("<f4").tofile(source)
        description = (
            f"filesrc location={source} blocksize={BLOCK_FRAMES * channels * 4} ! rawaudioparse pcm-format=f32le "
            f"sample-rate={rate} num-channels={channels} ! {fragment} ! "
            f"audio/x-raw,format=F32LE,channels={channels_out} ! filesink location={sink}"
        )
        run = subprocess.run(["gst-launch-1.0", "-q", *description.split()], check=False, capture_output=True, text=True, timeout=50)
        if run.returncode:
            raise SystemExit(f"{fragment}: {' '.join(run.stderr.split())[:160]}")
        return np.fromfile(sink, "<f4").reshape(-1, channels_out).astype(float)
