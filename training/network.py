"""The gait model in floating point: what it learns from, and how."""

import copy
from typing import NamedTuple

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor, nn
from torch.nn import functional

from cpedo._kernels.gait_shape import DELAY, FRAME_TICKS, GAIT_HZ, LAYERS, N_BINS
from cpedo.reference.gait._motion import earlier, half_band, motion
from training.export import BIN_HZ, BIN_RATIO, UNIT, ZERO, Layers
from training.labels import Track

_WINDOWS, _FRAMES = 40, 64  # a batch


class Examples(NamedTuple):
    shape: Tensor
    rhythm: Tensor
    moving: Tensor
    walking: Tensor  # the part of the described frame
    bin: Tensor  # its cadence, as a fractional bin


def examples(scenes: Track, gravity: bool) -> Examples:
    parts = []
    n = 4000 * FRAME_TICKS
    for start in range(0, len(scenes.xyz) - n + 1, n):
        xyz = scenes.xyz[start : start + n]
        if not gravity:
            xyz = xyz - ndimage.gaussian_filter1d(xyz, 0.5 * GAIT_HZ, axis=0, truncate=2.5)
        signals = motion(half_band((xyz * 1024).astype(np.int32)), gravity)
        step_hz = earlier(scenes.step_hz[start : start + n], DELAY * FRAME_TICKS + 6)
        step_hz = step_hz.reshape(-1, FRAME_TICKS)
        walking = (step_hz > 0).mean(axis=1, dtype=np.float32)
        hz = np.maximum(step_hz.mean(axis=1) / np.maximum(walking, 1e-3), 0.1)
        bins = (np.log(hz / BIN_HZ[0]) / np.log(BIN_RATIO)).astype(np.float32)
        shape, rhythm = signals.shape.astype(np.int8), signals.rhythm.astype(np.int8)
        parts.append((shape.reshape(-1, 32), rhythm, ~signals.still[:, None], walking, bins))
    return Examples(*(torch.from_numpy(np.concatenate(part)) for part in zip(*parts, strict=True)))


class Network(nn.Module):
    """cpedo.reference.gait._auto.gait_model, for windows of frames. The first 9 get no output."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleDict({name: nn.Linear(*size) for name, size in LAYERS.items()})

    def forward(self, shape: Tensor, rhythm: Tensor, moving: Tensor) -> Tensor:
        def layer(name: str, *inputs: Tensor) -> Tensor:
            n = min(x.shape[1] for x in inputs)
            joined = torch.cat([x[:, -n:] for x in inputs], 2) if len(inputs) > 1 else inputs[0]
            return functional.relu6(self.layers[name](joined)) * moving[:, -n:]

        first = layer("edges", shape[:, :-1, 16:], shape[..., :16])
        second = layer("edges", shape)
        shapes = layer("shapes", second[:, :-1], first, second)
        both = torch.cat([shapes, layer("rhythm", rhythm[:, 1:])], 2)
        joined = layer("joined", both[:, :-1], both)
        n = joined.shape[1]
        mean = torch.ones(n - 7, n).triu().tril(7) / 8 @ joined
        return self.layers["outputs"](layer("context", joined[:, :-DELAY], joined, mean))

    def arrays(self) -> Layers:
        return {
            name: (layer.weight.detach().double().numpy(), layer.bias.detach().double().numpy())
            for name, layer in self.layers.items()
        }


def fit(data: Examples, n_steps: int, seed: int, start: Network | None = None) -> Network:
    torch.manual_seed(seed)
    network = copy.deepcopy(start) if start else Network()
    rate = 0.015
    optimiser = torch.optim.AdamW(
        network.parameters(), rate, betas=(0.9, 0.98), weight_decay=0.02, fused=True
    )
    for step in range(n_steps):
        optimiser.param_groups[0]["lr"] = rate * min((step + 1) / 300, 1 - step / n_steps)
        frames = torch.randint(len(data.shape) - _FRAMES, (_WINDOWS, 1)) + torch.arange(_FRAMES)
        shape, rhythm, moving, walking, bins = (
            column.index_select(0, frames.view(-1)).unflatten(0, frames.shape).float()
            for column in data
        )
        outputs = network((shape - ZERO) / UNIT, (rhythm - ZERO) / UNIT, moving)
        moving, walking, bins = (x[:, -outputs.shape[1] :] for x in (moving[..., 0], walking, bins))
        gate = functional.binary_cross_entropy_with_logits(outputs[..., N_BINS], walking, moving)
        distance = (torch.arange(N_BINS) - bins[..., None]) / 0.7
        target = (-distance.square().clamp(max=60) / 2).softmax(2)
        cadence = -(target * outputs[..., :N_BINS].log_softmax(2)).sum(2) * walking * moving
        optimiser.zero_grad()
        (gate + 0.4 * cadence.mean()).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        optimiser.step()
    return network
