"""Stock PPO and RecurrentPPO on QuickMemory: python benchmarks/memory.py

Both have the few settings below, which suit short episodes, and about the same time to train.
The networks are the defaults, with a smaller LSTM. Needs the ``train`` extra.
"""

import time

import torch
from markdown_table import as_markdown
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO

from qenv.evaluation import compare
from qenv.evaluation.report import tables
from qenv.training import SB3VecEnv

STEPS = {"PPO": 2_500_000, "RecurrentPPO": 400_000}
SEEDS, EVALUATION_SEED = (0, 1, 2), 2026
SETTINGS = {"gamma": 1.0, "n_steps": 16, "batch_size": 512, "n_epochs": 4, "gae_lambda": 0.8}
LEARNERS = {
    "PPO": lambda envs, **options: PPO("MlpPolicy", envs, **options),
    "RecurrentPPO": lambda envs, **options: RecurrentPPO(
        "MlpLstmPolicy", envs, policy_kwargs={"lstm_hidden_size": 32}, **options
    ),
}


def trained(name: str, seed: int) -> PPO | RecurrentPPO:
    envs = SB3VecEnv("QuickMemory", 128, reward_scale=0.1, full_infos=False)
    model = LEARNERS[name](envs, seed=seed, learning_rate=lambda left: 5e-3 * left, **SETTINGS)
    return model.learn(STEPS[name])


def main() -> None:
    torch.set_num_threads(1)
    agents, seconds = {"plugin": "plugin"}, {}
    for name in LEARNERS:
        for seed in SEEDS:
            label, start = f"{name}, seed {seed}", time.process_time()
            agents[label] = trained(name, seed)
            seconds[label] = f"{time.process_time() - start:.0f} s"
    rows = compare("QuickMemory", agents, episodes=20_000, seed=EVALUATION_SEED).rows
    shown = ("agent", "÷ plugin", "errors, %", "undecided, %")
    table = [{name: row[name] for name in shown} for row in tables.ranking(rows[1:], full=True)]
    print(as_markdown([row | {"training": seconds[row["agent"]]} for row in table]))


if __name__ == "__main__":
    main()
