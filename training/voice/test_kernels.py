"""Run this after a change to the layers or the kernels. It needs a processor with AVX-512 BF16."""

import torch

import kernels
import weights
from cues import BANDS, CUES
from network import LookAhead, Network


def gradients(network: Network) -> list[torch.Tensor]:
    torch.manual_seed(0)
    frames, clips = 6, 8
    cues, long_cues = (0.5 * torch.randn(frames, clips, BANDS, CUES, cells) for cells in (8, 16))
    heard = network(cues, [0.3 * torch.randn_like(part) for part in network.start(clips)])[0]
    present, odds = network.present(heard.features, heard.details)
    ahead = network.look_ahead(heard.features, odds, long_cues, LookAhead.start(clips))[0]
    loss = sum(gains.square().sum() for gains in (present, ahead, network.next(heard.features, heard.details)[0]))
    return list(torch.autograd.grad(loss, list(network.parameters())))


def test_native_gradients_match_those_of_pytorch() -> None:
    network = weights.load(weights.COMMITTED)
    plain = gradients(network)
    assert kernels.use_native()
    for (name, _), expected, actual in zip(network.named_parameters(), plain, gradients(network)):
        # The kernels round to 8 bits, which now and then flips a rectifier.
        assert (actual - expected).norm() < 0.1 * expected.norm(), name


if __name__ == "__main__":
    test_native_gradients_match_those_of_pytorch()
