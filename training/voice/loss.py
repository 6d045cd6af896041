"""The training loss. It is computed from the terms of an `Example`, without synthesising any sound."""

from torch import Tensor

from network import VOICE


def errors(gains: Tensor, powers: Tensor, targets: Tensor) -> Tensor:
    """Returns the power of the difference between each estimated target and the real one, in each cell."""
    mid, cancel, side = gains.unbind(-2)
    mid_power, side_power, cross = powers[..., None, :, :].unbind(-2)
    mid_target, cancel_target, side_target, target_power = targets.unbind(-2)
    of_mid = mid * (mid * mid_power + 2 * (cancel * cross - mid_target)) + cancel * (cancel * side_power - 2 * cancel_target)
    return of_mid + side * (side * side_power - 2 * side_target) + target_power


def residual_powers(gains: Tensor, powers: Tensor, targets: Tensor) -> tuple[Tensor, Tensor]:
    """Returns the power before and after removing the estimated voice, in the cells where the real voice dominates by 10 dB."""
    mid, cancel, side = gains[..., VOICE, :, :].unbind(-2)
    mid_power, side_power, cross = powers.unbind(-2)
    mid_voice, _, side_voice, voice_power = targets[..., VOICE, :, :].unbind(-2)
    dominates = voice_power > 10 * (mid_power + side_power + voice_power - 2 * (mid_voice + side_voice))
    after = (1 - mid) * ((1 - mid) * mid_power - 2 * cancel * cross) + (cancel**2 + (1 - side) ** 2) * side_power
    return dominates * (mid_power + side_power), dominates * after


def floors(singing_db: float | None, has_speech: bool) -> list[float]:
    """Returns each target's error floor, which keeps easy passages from dominating the logarithmic loss.

    It is lower without a voice, since such sound should pass untouched. A missed scream does more harm than a singer who is
    taken for a speaker. So with singing the speech target's floor is high, and a singer well over the backing hardly counts.
    """
    if has_speech:
        return [0.04, 0.03]
    if singing_db is None:
        return [0.01, 0.015]
    return [0.04, 0.4 if singing_db < 3 else 20]


def loss_for(gains: Tensor, powers: Tensor, targets: Tensor, floor: Tensor) -> Tensor:
    """Sums three logarithmic terms over the clips: the error's energy, the same with a whitened spectrum so that the treble
    counts, and the residual voice where it dominates, which minimising the error alone would leave too loud."""
    error = errors(gains, powers, targets).mean(0)
    spectrum = powers[:, :, :2].sum(2).mean(0)[:, None]
    total = spectrum.sum(2, keepdim=True) + 1e-6
    flattened = (spectrum / total + 1e-6) ** -0.7
    flattened *= total / ((flattened * spectrum).sum(2, keepdim=True) + 1e-6)
    each = (error.sum(2) + floor).log() + 0.3 * ((error * flattened).sum(2) + floor).log()
    return each.sum() + 0.3 * (residual_powers(gains, powers, targets)[1].mean(0).sum(1) + 0.01).log().sum()
