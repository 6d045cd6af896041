"""Muon (Keller Jordan and others, 2024): momentum, with each matrix's update made nearly orthogonal."""

import torch
from torch import Tensor

MOMENTUM, WEIGHT_DECAY = 0.95, 0.05


def orthogonalised(matrices: Tensor) -> Tensor:
    """Newton-Schulz steps on a stack of matrices, which bring every singular value near 1."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalised(matrices.mT).mT
    matrices = (matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)).bfloat16().contiguous()
    for _ in range(5):
        gram = matrices @ matrices.mT
        matrices = 3.4445 * matrices + (2.0315 * (gram @ gram) - 4.775 * gram) @ matrices
    return matrices


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: list[Tensor], rate: float) -> None:
        # Matrices of one shape are worked on together.
        shapes = sorted({matrix.shape for matrix in matrices})
        super().__init__([{"params": [each for each in matrices if each.shape == shape]} for shape in shapes], {"lr": rate})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            gradients = torch.stack([matrix.grad for matrix in group["params"]])
            momentum = group.setdefault("velocity", torch.zeros_like(gradients)).lerp_(gradients, 1 - MOMENTUM)
            # At this scale an update is about as large as Adam's at the same rate.
            scale = 0.2 * max(gradients.shape[1:]) ** 0.5
            for matrix, update in zip(group["params"], orthogonalised(gradients.lerp_(momentum, MOMENTUM)).float()):
                matrix.mul_(1 - group["lr"] * WEIGHT_DECAY).sub_(update, alpha=group["lr"] * scale)
