"""A second process that computes gradients on another core. Training adds them to its own, and never waits for them."""

import multiprocessing
from collections.abc import Callable, Iterator

import torch
from torch import Tensor, nn

# A gradient is dropped if the weights have moved by more steps than this while it was computed.
MAX_AGE = 3


class Helper:
    def __init__(self, network: nn.Module, make_losses: Callable[[], Iterator[Tensor]]) -> None:
        self.network = network.share_memory()
        self.gradients = [torch.zeros_like(values).share_memory_() for values in network.parameters()]
        # The present step, and the step at which the waiting gradients were begun, or -1 if none are waiting.
        self.steps = torch.tensor([0, -1]).share_memory_()
        self.used = 0
        multiprocessing.get_context("fork").Process(target=self.run, args=[make_losses], daemon=True).start()

    def run(self, make_losses: Callable[[], Iterator[Tensor]]) -> None:
        began = 0
        for loss in make_losses():
            self.network.zero_grad()
            loss.backward()
            if self.steps[1] < 0:
                for shared, values in zip(self.gradients, self.network.parameters()):
                    shared.copy_(values.grad)
                self.steps[1] = began
            began = int(self.steps[0])

    def add_gradients(self) -> None:
        """Adds the waiting gradients to the network's. It is called once in each step."""
        step, began = self.steps.tolist()
        if began >= max(0, step - MAX_AGE):
            self.used += 1
            for shared, values in zip(self.gradients, self.network.parameters()):
                values.grad += shared
        if began >= 0:
            self.steps[1] = -1
        self.steps[0] += 1
