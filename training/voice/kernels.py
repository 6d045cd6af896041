"""The operations that the layers are made of, each in plain PyTorch and in `kernels.cpp`.

PyTorch reaches a quarter of a core's speed on layers this small, so training calls `use_native`.
"""

import ctypes
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.autograd import Function
from torch.nn.functional import layer_norm

native: Any = None


def use_native() -> bool:
    """Builds the kernels, if the processor can run them. They are then used whenever gradients are enabled."""
    global native
    if "avx512_bf16" in Path("/proc/cpuinfo").read_text():
        with tempfile.TemporaryDirectory() as folder:
            extensions = [f"-m{name}" for name in ("avx512bf16", "avx512bw", "avx512dq", "avx512vl", "fma")]
            flags = ["-O2", "-std=c++20", *extensions, "-ffp-contract=fast", "-fno-math-errno", "-shared", "-fPIC"]
            subprocess.run(["g++", *flags, Path(__file__).with_suffix(".cpp"), "-o", f"{folder}/kernels.so"], check=True)
            native = ctypes.CDLL(f"{folder}/kernels.so")
    return native is not None


def is_native() -> bool:
    return native is not None and torch.is_grad_enabled()


def call(name: str, *arguments: Tensor | int | None) -> None:
    """Outputs must be contiguous already."""
    held = [each.contiguous() if isinstance(each, Tensor) else each for each in arguments]
    getattr(native, name)(*(ctypes.c_void_p(each.data_ptr()) if isinstance(each, Tensor) else each for each in held))


class Dense(Function):
    @staticmethod
    def forward(context: Any, x: Tensor, weight: Tensor, bias: Tensor | None, added: Tensor | None, relu: bool) -> Tensor:
        x, y = x.contiguous(), torch.empty(*x.shape[:-1], len(weight))
        context.sizes = x.numel() // x.shape[-1], x.shape[-1], len(weight)
        call("dense", x, weight.T, bias, None if added is None else added.expand_as(y), y, *context.sizes, relu)
        context.save_for_backward(x, weight, y if relu else None)
        return y

    @staticmethod
    def backward(context: Any, dy: Tensor) -> tuple[Tensor | None, ...]:
        (x, weight, rectified), needs = context.saved_tensors, context.needs_input_grad
        dy = dy if rectified is None else torch.ops.aten.threshold_backward(dy, rectified, 0)
        dx, dweight, dbias = torch.empty_like(x) if needs[0] else None, torch.zeros_like(weight), torch.zeros(len(weight))
        call("dense_backward", x, weight, dy, dx, dweight, dbias, *context.sizes)
        return dx, dweight, dbias if needs[2] else None, dy if needs[3] else None, None


class Normalise(Function):
    @staticmethod
    def forward(context: Any, x: Tensor) -> Tensor:
        y, scales = torch.empty(x.shape), torch.empty(x.shape[:-1])
        call("normalise", x, y, scales, scales.numel())
        context.save_for_backward(y, scales)
        return y

    @staticmethod
    def backward(context: Any, dy: Tensor) -> Tensor:
        (y, scales), dx = context.saved_tensors, torch.empty(dy.shape)
        call("normalise_backward", y, scales, dy, dx, scales.numel())
        return dx


class Recurrence(Function):
    """Works in place on the gates, which nothing else reads."""

    @staticmethod
    def forward(context: Any, gates: Tensor, weight: Tensor, output: Tensor, cell: Tensor) -> tuple[Tensor, Tensor]:
        outputs, cells = (torch.empty(len(gates) + 1, *output.shape[1:]) for _ in range(2))
        outputs[:1], cells[:1] = output, cell
        call("lstm", gates, weight.T, outputs, cells, len(gates), *output.shape[1:])
        context.save_for_backward(gates, weight, outputs, cells)
        return outputs[1:], cells[-1:]

    @staticmethod
    def backward(context: Any, dy: Tensor, _: Tensor) -> tuple[Tensor | None, ...]:
        gates, weight, outputs, cells = context.saved_tensors
        dweight = torch.zeros_like(weight)
        call("lstm_backward", gates, weight, outputs, cells, dy, dweight, *dy.shape)
        return gates.detach(), dweight, None, None


class Product(Function):
    @staticmethod
    def forward(context: Any, a: Tensor, b: Tensor) -> Tensor:
        a, b, c = a.contiguous(), b.contiguous(), torch.empty(*b.shape[:-2], a.shape[-2], b.shape[-1])
        context.sizes = b.shape[:-2].numel(), a.shape[-2:].numel() * (a.dim() > 2), a.shape[-2]
        call("product", a, b, c, *context.sizes)
        context.save_for_backward(a, b)
        return c

    @staticmethod
    def backward(context: Any, dc: Tensor) -> tuple[Tensor, Tensor]:
        a, b = context.saved_tensors
        da, db = torch.zeros_like(a), torch.empty_like(b)
        call("product_backward", a, b, dc, da, db, *context.sizes)
        return da, db


def dense(layer: nn.Linear, x: Tensor, added: Tensor | None = None, relu: bool = False) -> Tensor:
    if is_native():
        return Dense.apply(x, layer.weight, layer.bias, added, relu)
    y = layer(x) if added is None else layer(x) + added
    return y.relu() if relu else y


def normalise(x: Tensor) -> Tensor:
    return Normalise.apply(x) if is_native() else layer_norm(x, x.shape[-1:])


def run_lstm(lstm: nn.LSTM, x: Tensor, output: Tensor, cell: Tensor) -> tuple[Tensor, Tensor]:
    """Returns every frame's outputs, and the last frame's cell state."""
    if is_native():
        gates = Dense.apply(x, lstm.weight_ih_l0, lstm.bias_ih_l0 + lstm.bias_hh_l0, None, False)
        return Recurrence.apply(gates, lstm.weight_hh_l0, output, cell)
    outputs, (_, cell) = lstm(x, (output, cell))
    return outputs, cell


def product(a: Tensor, b: Tensor) -> Tensor:
    return Product.apply(a, b) if is_native() else a @ b
