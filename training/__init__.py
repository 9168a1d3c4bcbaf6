"""Training with Stable-Baselines3. Everything here needs the ``train`` extra."""

from typing import TYPE_CHECKING, Any

from qenv.training.run import require_extra, train

if TYPE_CHECKING:
    from qenv.training.adapter import SB3VecEnv

__all__ = ["SB3VecEnv", "train"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name != "SB3VecEnv":
            raise AttributeError(f"module 'qenv.training' has no attribute {name!r}")
        require_extra()
        from qenv.training.adapter import SB3VecEnv

        return SB3VecEnv
