"""Train a policy with Stable-Baselines3's PPO, and export it for `sirius-bench run -c policy`.

pip install stable-baselines3 onnx
python examples/train_ppo.py policy.onnx --steps 150000
"""

import argparse
from pathlib import Path

import gymnasium
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

from sirius_bench.envs.wrappers import FlatObservation, JointPositionActions

# Hold the commanded height under a load that changes with every episode.
SCENARIO = {
    "name": "training",
    "duration": 3,
    "command": {"height": 0.38},
    "disturbances": [{"type": "payload", "mass": [1, 12], "start": 0.3, "ramp": 0.5}],
}


def make_env() -> gymnasium.Env:
    env = gymnasium.make("sirius_bench.envs:SiriusBelt-v0", scenario=SCENARIO)
    return FlatObservation(JointPositionActions(env))


def score(agent: PPO) -> float:
    """Compute the mean return over 10 episodes that were not used in training. The maximum is 150."""
    returns, _ = evaluate_policy(agent, make_vec_env(make_env, seed=1000), 10, return_episode_rewards=True)
    return float(torch.tensor(returns).mean())


def export(agent: PPO, path: Path) -> None:
    """Export the network that computes the mean action."""
    actor = torch.nn.Sequential(agent.policy.mlp_extractor.policy_net, agent.policy.action_net)
    features = torch.as_tensor(agent.observation_space.sample())[None]
    torch.onnx.export(actor, (features,), path, dynamo=False)


def main() -> None:
    parser = argparse.ArgumentParser(description="Train a policy with PPO and export it to ONNX.")
    parser.add_argument("out", type=Path, help="the ONNX file to write")
    parser.add_argument("--steps", type=int, default=150_000, help="number of training steps")
    arguments = parser.parse_args()
    if arguments.out.exists() or not arguments.out.parent.is_dir():
        parser.error(f"{arguments.out} must be a new file in an existing folder")

    torch.set_num_threads(1)
    check_env(make_env())
    agent = PPO(
        "MlpPolicy",
        make_vec_env(make_env, n_envs=8),
        n_steps=256,
        batch_size=256,
        gamma=0.9,
        policy_kwargs={"log_std_init": -2.5},
        seed=0,
    )
    print(f"Return before training: {score(agent):.1f}", flush=True)
    agent.learn(arguments.steps)
    print(f"Return after {agent.num_timesteps} steps: {score(agent):.1f}")
    export(agent, arguments.out)


if __name__ == "__main__":
    main()
