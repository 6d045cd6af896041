"""Trains the network on one core, and writes the running average of its weights to OUT every few minutes."""

import argparse
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

import cues
import weights
from clips import FRAMES
from mixes import Mix, Mixer, errors, mix_of, remains
from muon import Muon
from network import Network, State
from recordings import read

# A step learns from a short stretch of each of a few streams, whose state carries on from their last turn.
STRETCH, BATCH, STREAMS = 32, 12, 84
REPORT_STEPS = 1000


@dataclass
class Stream:
    mix: Mix
    frame: int
    state: State


def batches(mixer: Mixer) -> Iterator[list[Stream]]:
    streams = [Stream(mixer.draw(), STRETCH * (index % (FRAMES // STRETCH)), Network.start(1)) for index in range(STREAMS)]
    while True:
        batch = [streams[index] for index in mixer.random.choice(STREAMS, BATCH, replace=False)]
        yield batch
        for stream in batch:
            stream.frame = (stream.frame + STRETCH) % FRAMES
            if stream.frame == 0:
                # Half of the songs follow another without a reset, as they do on a desktop.
                stream.mix, stream.state = mixer.draw(), stream.state if mixer.clips.chance(0.5) else Network.start(1)


def loss_of(gains: Tensor, terms: Tensor, mixes: list[Mix]) -> Tensor:
    """Logarithms of the error's energy; of the same with the spectrum flattened, or the treble would not count; and of
    what remains of the voice where it is plain to hear, which the least error alone would leave too loud."""
    error = errors(gains, terms).mean(0)
    spectrum = torch.stack([mix.spectrum for mix in mixes])
    flattened = (spectrum + 1e-6) ** -0.7
    flattened /= (flattened * spectrum).sum(1, keepdim=True)
    # The floor keeps easy stretches from ruling. It is lower where there is no voice, which should pass untouched.
    floor = torch.tensor([0.04 if mix.has_voice else 0.006 for mix in mixes])
    plain, flat, voice = error.sum(1), (error * flattened).sum(1), remains(gains, terms).mean(0).sum(1)
    return ((plain + floor).log() + 0.4 * (flat + floor).log() + 0.25 * (voice + 0.01).log()).mean()


def validation_mixes(folder: Path) -> dict[str, list[Mix]]:
    def spectra(path: Path) -> np.ndarray:
        return cues.spectra(cues.mid_side(read(path)[[0, -1]]))[:, :FRAMES]

    groups: dict[str, list[Mix]] = {"real": [], "made": [], "mono": [], "speech": [], "instrumental": []}
    speakers = sorted(folder.glob("speech/*"))
    for index, song in enumerate(sorted(folder.glob("songs/*"))):
        vocals, backing = spectra(song / "vocals.flac"), spectra(song / "backing.flac")
        groups[song.name.split("-")[0]].append(mix_of(vocals, backing))
        if index % 3 == 0:
            speech, mid_only = spectra(speakers[index % len(speakers)]), np.array([1, 0], np.float32)[:, None, None]
            speech = np.take(speech, range(FRAMES), 1, mode="wrap")
            groups["mono"].append(mix_of(vocals * mid_only, backing * mid_only))
            groups["speech"].append(mix_of(speech * float(np.linalg.norm(backing) / np.linalg.norm(speech)), backing))
            groups["instrumental"].append(mix_of(0 * vocals, backing))
    return groups


@torch.no_grad()
def score(network: Network, mixes: list[Mix]) -> float:
    """The mean signal-to-distortion ratio of the backing, in dB, reckoned on the spectra."""
    ratios = []
    for mix in mixes:
        gains = network(mix.cues[:, None], network.start(1))[0][:, 0]
        everything = torch.tensor([1.0, 0, 1])[:, None].expand_as(gains)
        ratios.append(10 * torch.log10(errors(everything, mix.terms).sum() / errors(gains, mix.terms).sum()))
    return float(np.mean(ratios))


def learning_rate(step: int, steps: int) -> float:
    """A share of the full rate: a short rise, a plateau, and a straight fall over the last 60%."""
    return min((step + 1) / 100, 1, (steps - step) / (0.6 * steps))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="as prepare.py left it")
    parser.add_argument("validation", type=Path, help="as validation.py left it")
    parser.add_argument("out", type=Path)
    parser.add_argument("--steps", type=int, default=30_000)
    parser.add_argument("--rate", type=float, default=0.003, help="the highest learning rate")
    parser.add_argument("--resume", type=Path, nargs="?", const=weights.COMMITTED, help="start from these weights, or the committed ones")
    parser.add_argument("--without", nargs="+", default=[], help="kinds of sound to leave out, or: leads, production, speeds")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)
    network = weights.load(args.resume) if args.resume else Network()
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(1 - 30 / max(args.steps, 600)))
    matrices = {name: values for name, values in network.named_parameters() if "weight" in name.split(".")[-1]}
    others = [values for name, values in network.named_parameters() if name not in matrices]
    optimisers = [Muon(list(matrices.values()), args.rate), torch.optim.Adam(others, args.rate, (0.9, 0.99), foreach=True)]
    schedules = [torch.optim.lr_scheduler.LambdaLR(each, lambda step: learning_rate(step, args.steps)) for each in optimisers]
    validation, losses, started = validation_mixes(args.validation), [], time.monotonic()
    mixer = Mixer(args.work / "training", np.random.default_rng(args.seed), args.without)
    for step, batch in zip(range(1, args.steps + 1), batches(mixer)):
        stretch = [slice(stream.frame, stream.frame + STRETCH) for stream in batch]
        inputs = torch.stack([stream.mix.cues[frames] for stream, frames in zip(batch, stretch)], 1)
        terms = torch.stack([stream.mix.terms[frames] for stream, frames in zip(batch, stretch)], 1)
        gains, state = network(inputs, [torch.cat(parts, 1) for parts in zip(*(stream.state for stream in batch))])
        for index, stream in enumerate(batch):
            stream.state = [part[:, index : index + 1].detach() for part in state]
        loss = loss_of(gains, terms, [stream.mix for stream in batch])
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1, error_if_nonfinite=True)
        for optimiser, schedule in zip(optimisers, schedules):
            optimiser.step()
            schedule.step()
        average.update_parameters(network)
        losses.append(loss.item())
        if step % REPORT_STEPS == 0 or step == args.steps:
            weights.save(average.module, args.out)
            scores = "  ".join(f"{name} {score(average.module, mixes):.2f}" for name, mixes in validation.items())
            print(f"step {step}  {time.monotonic() - started:.0f} s  loss {np.mean(losses[-REPORT_STEPS:]):.3f}  {scores}", flush=True)


if __name__ == "__main__":
    main()
