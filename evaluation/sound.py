"""Reading, placing, processing and measuring sound, as arrays of (frames, channels)."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.io import wavfile
from scipy.signal import stft

RATE = 48000
COMMAND = Path(__file__).resolve().parent.parent / "target/release/stereofield"
FFMPEG = ["ffmpeg", "-v", "error", "-nostdin"]


def run(*words: str | Path) -> bytes:
    done = subprocess.run(words, check=False, capture_output=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise SystemExit(done.stderr.decode().strip())
    return done.stdout


def channel_count(path: Path) -> int:
    entries = ["-select_streams", "a:0", "-show_entries", "stream=channels", "-of", "default=nw=1:nk=1"]
    return int(run("ffprobe", "-v", "error", *entries, f"file:{path}"))


def decode(path: Path, channels: int = 2, rate: int = RATE) -> np.ndarray:
    raw = run(*FFMPEG, "-i", f"file:{path}", *f"-ar {rate} -ac {channels} -f f32le -".split())
    return np.frombuffer(raw, "<f4").reshape(-1, channels).astype(float)


def process(chain: str, audio: np.ndarray, rate: int = RATE, peer: str | None = None) -> np.ndarray:
    """Run the sound through the release build of the command, or through the FFmpeg filter `peer` instead."""
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "in.wav"), Path(folder, "out.wav")
        wavfile.write(source, rate, audio.astype("f4"))
        if peer:
            run(*FFMPEG, "-i", source, "-af", peer, "-ar", str(rate), "-c:a", "pcm_f32le", result)
        else:
            run(COMMAND, "process", source, result, *chain.split())
        return wavfile.read(result)[1].astype(float)


def panned(audio: np.ndarray, pan: float) -> np.ndarray:
    angle = (pan + 1) * np.pi / 4
    return np.outer(audio.mean(1), [np.cos(angle), np.sin(angle)])


def at_level(audio: np.ndarray, rms: float) -> np.ndarray:
    return audio * rms / audio.std()


def right_delayed(stereo: np.ndarray, samples: float) -> np.ndarray:
    """Delay the right channel by any fraction of a sample. The end wraps around to the start."""
    phase_shift = np.exp(-2j * np.pi * samples * np.fft.rfftfreq(len(stereo)))
    return np.stack([stereo[:, 0], np.fft.irfft(np.fft.rfft(stereo[:, 1]) * phase_shift, len(stereo))], 1)


def db(a: np.ndarray, b: np.ndarray) -> float:
    """Return the ratio of the two signals' energies."""
    return float(10 * np.log10(((abs(a) ** 2).sum() + 1e-12) / ((abs(b) ** 2).sum() + 1e-12)))


def sdr(ideal: np.ndarray, result: np.ndarray) -> float:
    """Return the signal-to-distortion ratio in dB."""
    return db(ideal, result - ideal)


def scale_invariant_sdr(ideal: np.ndarray, result: np.ndarray) -> float:
    return sdr(ideal * (result * ideal).sum() / (ideal**2).sum(), result)


def attenuations(chain: str, parts: list[np.ndarray], hz: tuple[float, float] = (0, RATE)) -> list[float]:
    """Return each part's attenuation in dB, in the time-frequency bins where it exceeds the others by 10 dB."""

    def power(audio: np.ndarray) -> np.ndarray:
        frequencies, _, spectra = stft(audio.T, RATE, nperseg=2048)
        return (abs(spectra) ** 2).sum(0)[(frequencies >= hz[0]) & (frequencies <= hz[1])]

    mix = np.sum(parts, 0)
    before, after = power(mix), power(process(chain, mix))
    dominant = [power(part) > 10 * power(mix - part) for part in parts]
    return [10 * np.log10(before[bins].sum() / after[bins].sum()) for bins in dominant]


def lufs(stereo: np.ndarray) -> float:
    meter = f"ffmpeg -f f32le -ar {RATE} -ac 2 -i - -af ebur128 -f null -".split()
    log = subprocess.run(meter, input=stereo.astype("<f4").tobytes(), capture_output=True, check=True).stderr
    return float(re.findall(rb"I: +(\S+) LUFS", log)[-1])
