"""Checkpoints of plain arrays. Stable-Baselines3's own files would have to be unpickled."""

from pathlib import Path
from typing import Any, Protocol

import numpy as np
import torch

from qenv.support.storage import (
    damage_errors,
    decode_document,
    encode_arrays,
    encode_document,
    read_arrays,
    write_atomically,
)


class Learner(Protocol):
    """Gives and takes a state dict for each of its networks and optimisers."""

    def get_parameters(self) -> dict[str, Any]: ...
    def set_parameters(self, parameters: dict[str, Any], /) -> None: ...


def save_checkpoint(path: Path, model: Learner, about: dict[str, Any]) -> None:
    """Save the weights, the optimisers' moments and the run's description."""
    tensors: dict[str, torch.Tensor] = {}
    for part, state in model.get_parameters().items():
        if "optimizer" in part:
            for index, moments in state["state"].items():
                tensors |= {f"{part}/{index}/{name}": value for name, value in moments.items()}
        else:
            tensors |= {f"{part}/{name}": value for name, value in state.items()}
    if (temperature := getattr(model, "log_ent_coef", None)) is not None:
        tensors["log_ent_coef"] = temperature
    arrays = {name: tensor.detach().numpy() for name, tensor in tensors.items()}
    arrays["about"] = np.array(encode_document("checkpoint", about))
    write_atomically(path, encode_arrays(arrays))


def read_about(path: Path) -> dict[str, Any]:
    """The description of the run that a checkpoint belongs to."""
    with damage_errors(path):
        return decode_document(str(read_arrays(path)["about"]), "checkpoint", path)


def restore(path: Path, model: Learner) -> None:
    """Load a checkpoint's weights and moments into a newly built learner."""
    arrays = read_arrays(path)
    parameters: dict[str, Any] = model.get_parameters()
    with damage_errors(path):
        for key in arrays.keys() - {"about", "log_ent_coef"}:
            part, *index, name = key.split("/")
            target = parameters[part]
            if index:
                target = target["state"].setdefault(int(index[0]), {})
            elif target[name].shape != arrays[key].shape:
                raise ValueError(f"{key} has shape {arrays[key].shape}")
            target[name] = torch.from_numpy(arrays[key])
        model.set_parameters(parameters)
        if (temperature := getattr(model, "log_ent_coef", None)) is not None:
            temperature.data.copy_(torch.from_numpy(arrays["log_ent_coef"]))
