"""Compares the native kernels' gradients with PyTorch's. Run it after a change to either. It needs a processor with AVX-512 BF16."""

import torch

import kernels
import weights
from features import BANDS, FEATURES
from network import LookAhead, Network


def gradients(network: Network) -> list[torch.Tensor]:
    torch.manual_seed(0)
    frames, clips = 6, 8
    features, long_features = (0.5 * torch.randn(frames, clips, BANDS, FEATURES, cells) for cells in (8, 16))
    trunk = network(features, [0.3 * torch.randn_like(part) for part in network.initial_state(clips)])[0]
    current, logits = network.current_head(trunk.embeddings, trunk.skip_inputs)
    ahead = network.look_ahead(trunk.embeddings, logits, long_features, LookAhead.initial_state(clips))[0]
    loss = sum(gains.square().sum() for gains in (current, ahead, network.next_head(trunk.embeddings, trunk.skip_inputs)[0]))
    return list(torch.autograd.grad(loss, list(network.parameters())))


def test_native_gradients_match_those_of_pytorch() -> None:
    network = weights.load(weights.COMMITTED)
    plain = gradients(network)
    assert kernels.use_native()
    for (name, _), expected, actual in zip(network.named_parameters(), plain, gradients(network)):
        # The kernels round to 8 bits, which now and then flips a ReLU.
        assert (actual - expected).norm() < 0.1 * expected.norm(), name


if __name__ == "__main__":
    test_native_gradients_match_those_of_pytorch()
