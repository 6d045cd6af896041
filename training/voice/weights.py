"""The weights file that the Rust code compiles in, and that training resumes from.

It holds every parameter in the order in which `Network` declares them, as little-endian 16-bit floats. Matrices are
transposed, so that there is a row for each input.
"""

from pathlib import Path

import numpy as np
import torch

from network import Network

COMMITTED = Path(__file__).resolve().parents[2] / "crates/dsp/src/voice/weights.f16"


def is_matrix(name: str) -> bool:
    return name.split(".")[-1].startswith("weight")


def as_stored(network: Network) -> list[torch.Tensor]:
    return [values.data.T if is_matrix(name) else values.data for name, values in network.named_parameters()]


def save(network: Network, path: Path) -> None:
    np.concatenate([values.numpy().ravel() for values in as_stored(network)]).astype("<f2").tofile(path)


def load(path: Path) -> Network:
    network = Network()
    stored, parameters = torch.from_numpy(np.fromfile(path, "<f2").astype(np.float32)), as_stored(network)
    sizes = [values.numel() for values in parameters]
    if len(stored) != sum(sizes):
        raise SystemExit(f"{path} holds {len(stored)} weights, and the network has {sum(sizes)}")
    for values, part in zip(parameters, stored.split(sizes)):
        values.copy_(part.view(values.shape))
    return network
