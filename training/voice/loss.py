"""How wrong a set of gains is. It is reckoned from the terms of a `View`, without making any sound."""

import torch
from torch import Tensor

from network import VOICE


def errors(gains: Tensor, powers: Tensor, targets: Tensor) -> Tensor:
    """The power of the difference between each estimated target and the real one, in each cell."""
    mid, cancel, side = gains.unbind(-2)
    mid_power, side_power, cross = powers[..., None, :, :].unbind(-2)
    mid_target, cancel_target, side_target, target_power = targets.unbind(-2)
    of_mid = mid * (mid * mid_power + 2 * (cancel * cross - mid_target)) + cancel * (cancel * side_power - 2 * cancel_target)
    return of_mid + side * (side * side_power - 2 * side_target) + target_power


def remains(gains: Tensor, powers: Tensor, targets: Tensor) -> tuple[Tensor, Tensor]:
    """The power before and after removing the estimated voice, in the cells where the real voice leads by 10 dB."""
    mid, cancel, side = gains[..., VOICE, :, :].unbind(-2)
    mid_power, side_power, cross = powers.unbind(-2)
    mid_voice, _, side_voice, voice_power = targets[..., VOICE, :, :].unbind(-2)
    leads = voice_power > 10 * (mid_power + side_power + voice_power - 2 * (mid_voice + side_voice))
    after = (1 - mid) * ((1 - mid) * mid_power - 2 * cancel * cross) + (cancel**2 + (1 - side) ** 2) * side_power
    return leads * (mid_power + side_power), leads * after


def floors(has_singing: bool, has_speech: bool) -> list[float]:
    """For each target, the error that hardly matters, which keeps easy stretches from ruling. It is far lower where there
    is no voice, since such sound should pass untouched. Singing that is taken for speech is no such harm."""
    return [0.04 if has_singing or has_speech else 0.01, 0.04 if has_speech else 0.2 if has_singing else 0.03]


def loss_of(gains: Tensor, powers: Tensor, targets: Tensor, floor: Tensor) -> Tensor:
    """For a stretch of each clip, logarithms of the error's energy; of the same with the spectrum flattened, or the treble
    would not count; and of what remains of the voice where it is plain to hear, which the least error leaves too loud."""
    error = errors(gains, powers, targets).mean(0)
    spectrum = powers[:, :, :2].sum(2).mean(0)[:, None]
    total = spectrum.sum(2, keepdim=True) + 1e-6
    flattened = (spectrum / total + 1e-6) ** -0.7
    flattened *= total / ((flattened * spectrum).sum(2, keepdim=True) + 1e-6)
    each = (error.sum(2) + floor).log() + 0.3 * ((error * flattened).sum(2) + floor).log()
    return (each * torch.tensor([1, 0.6])).sum() + 0.3 * (remains(gains, powers, targets)[1].mean(0).sum(1) + 0.01).log().sum()
