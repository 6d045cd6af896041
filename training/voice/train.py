"""Trains the network on one or two cores, and writes the running average of its weights to OUT every few minutes."""

import argparse
import ctypes
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

import kernels
import weights
from clips import FRAMES
from helper import Helper
from layers import State
from loss import floors, loss_for
from mixes import PROGRAMMES, Example, Mixer
from muon import Muon
from network import LookAhead, Network
from progress import Validator

# Each step trains on a short segment of several streams, each of which keeps its state from its previous segment.
SEGMENT_FRAMES, BATCH, STREAMS_PER_CLIP = 32, 24, 3
# The first clips of a batch also train the look-ahead, and the last ones the head for the next frame. The kernels take
# clips in eights.
AHEAD, NEXT = slice(0, 8), slice(BATCH - 5, BATCH)
WARM_UP_STEPS = 100


class Stream:
    def __init__(self, mixer: Mixer, looks_ahead: bool) -> None:
        self.mixer, self.looks_ahead = mixer, looks_ahead
        self.programme = mixer.clips.kind(PROGRAMMES)
        self.mix = mixer.draw(self.programme, looks_ahead)
        self.frame = SEGMENT_FRAMES * int(mixer.random.integers(FRAMES // SEGMENT_FRAMES))
        self.reset_state()

    def reset_state(self) -> None:
        self.state, self.ahead_state = Network.initial_state(1), LookAhead.initial_state(1)

    def advance(self) -> None:
        self.frame = (self.frame + SEGMENT_FRAMES) % FRAMES
        if self.frame == 0:
            # Half of the mixes follow another without a reset, as they do on a desktop, and often one of the same kind.
            keeps_state = self.mixer.clips.chance(0.5)
            if not keeps_state:
                self.reset_state()
            if not keeps_state or self.mixer.clips.chance(0.5):
                self.programme = self.mixer.clips.kind(PROGRAMMES)
            self.mix = self.mixer.draw(self.programme, self.looks_ahead)


def segments(streams: list[Stream], is_long: bool) -> Example:
    """Stacks the streams' current segments, with the clips along the second axis."""
    examples = [
        (stream.mix.long_example if is_long else stream.mix.example, slice(stream.frame, stream.frame + SEGMENT_FRAMES))
        for stream in streams
    ]
    return Example(*(torch.stack([getattr(example, name)[frames] for example, frames in examples], 1) for name in ("features", "powers", "targets")))


def joined(states: list[State]) -> State:
    return [torch.cat(parts, 1) for parts in zip(*states)]


def state_of_clip(state: State, clip: int) -> State:
    return [part[:, clip : clip + 1].detach().clone() for part in state]


def batch_loss(network: Network, batch: list[Stream]) -> Tensor:
    example, long_example = segments(batch, False), segments(batch[AHEAD], True)
    trunk, state = network(example.features, joined([stream.state for stream in batch]))
    current, logits = network.current_head(trunk.embeddings, trunk.skip_inputs)
    following = network.next_head(trunk.embeddings[:-1, NEXT], trunk.skip_inputs[:-1, NEXT])[0]
    ahead_state = joined([stream.ahead_state for stream in batch[AHEAD]])
    ahead, ahead_state = network.look_ahead(trunk.embeddings[:, AHEAD], logits[:, AHEAD], long_example.features, ahead_state)
    for clip, stream in enumerate(batch):
        stream.state = state_of_clip(state, clip)
        if stream.looks_ahead:
            stream.ahead_state = state_of_clip(ahead_state, clip)
    floor = torch.tensor([floors(stream.mix.singing_db, stream.mix.has_speech) for stream in batch])
    loss = loss_for(current, example.powers, example.targets, floor) + loss_for(ahead, long_example.powers, long_example.targets, floor[AHEAD])
    return (loss + 0.6 * loss_for(following, example.powers[1:, NEXT], example.targets[1:, NEXT], floor[NEXT])) / BATCH


def batch_losses(network: Network, folder: Path, random: np.random.Generator, without: list[str]) -> Iterator[Tensor]:
    """Yields the loss of one batch after another."""
    mixer = Mixer(folder, random, without)
    slots = [[Stream(mixer, clip < AHEAD.stop) for _ in range(STREAMS_PER_CLIP)] for clip in range(BATCH)]
    while True:
        batch = [streams[random.integers(STREAMS_PER_CLIP)] for streams in slots]
        yield batch_loss(network, batch)
        for stream in batch:
            stream.advance()


def keep_freed_memory() -> None:
    """Keeps freed memory. Otherwise glibc returns every large tensor to the kernel, and page faults take a fifth of the time."""
    trim_threshold, mmap_count = -1, -4
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(trim_threshold, 2**31 - 1)
    mallopt(mmap_count, 0)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="the output of prepare.py")
    parser.add_argument("validation", type=Path, help="the output of validation.py")
    parser.add_argument("out", type=Path)
    parser.add_argument("--minutes", type=float, default=300)
    parser.add_argument("--reports", type=int, default=20, help="how often the weights are scored and written")
    parser.add_argument("--rate", type=float, default=0.002, help="the highest learning rate")
    parser.add_argument("--fall", type=float, default=0.7, help="the last share of the time, in which the rate falls to zero")
    parser.add_argument("--resume", type=Path, nargs="?", const=weights.COMMITTED, help="start from these weights, or the committed ones")
    parser.add_argument("--without", nargs="+", default=[], help="kinds of recording or programme to leave out, or: tunes")
    parser.add_argument("--helper", action="store_true", help="add batches from a second core")
    parser.add_argument("--seed", type=int, help="by default it is random, so that a resumed run gets new mixes")
    return parser.parse_args()


def main() -> None:
    args = arguments()
    keep_freed_memory()
    if not kernels.use_native():
        print("This processor lacks AVX-512 BF16, so training is less than half as fast.")
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    random = np.random.default_rng(args.seed)
    torch.manual_seed(random.integers(2**32))
    network = weights.load(args.resume) if args.resume else Network()
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(1 - 1 / min(10 * args.minutes, 500)))
    matrices = {name: values for name, values in network.named_parameters() if weights.is_matrix(name)}
    others = [values for name, values in network.named_parameters() if name not in matrices]
    optimisers = [Muon(list(matrices.values()), args.rate), torch.optim.Adam(others, args.rate, (0.9, 0.99), fused=True)]
    folder = args.work / "training"
    helper = Helper(network, lambda: batch_losses(network, folder, random.spawn(1)[0], args.without)) if args.helper else None
    validator, batches = Validator(args.validation), batch_losses(network, folder, random, args.without)
    started, step = time.monotonic(), 0
    for report in range(1, args.reports + 1):
        losses = []
        while (done := (time.monotonic() - started) / 60 / args.minutes) < report / args.reports:
            step += 1
            loss = next(batches)
            network.zero_grad()
            loss.backward()
            if helper:
                helper.add_gradients()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1, error_if_nonfinite=True, foreach=True)
            for optimiser in optimisers:
                for group in optimiser.param_groups:
                    group["lr"] = args.rate * min(step / WARM_UP_STEPS, 1, (1 - done) / args.fall)
                optimiser.step()
            average.update_parameters(network)
            losses.append(loss.item())
        weights.save(average.module, args.out)
        counts = f"step {step}  batches {step + (helper.used if helper else 0)}"
        print(f"{done * args.minutes:.0f} min  {counts}  loss {np.mean(losses):.3f}  {validator.report(average.module)}", flush=True)


if __name__ == "__main__":
    main()
