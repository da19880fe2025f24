"""In a process of its own, since importing Ax changes the logging and warning settings."""

import csv
import subprocess
import sys
from importlib.util import find_spec

import oracles
import pytest

LOOP = """
import sys
from hvbatch.integrations import botorch as ours
from ax import Client, RangeParameterConfig
from ax.api.utils.generation_strategy_dispatch import choose_generation_strategy
from ax.api.utils.structs import GenerationStrategyDispatchStruct
from ax.storage.botorch_modular_registry import REVERSE_ACQUISITION_FUNCTION_REGISTRY as stored
from botorch.acquisition.multi_objective import logei

logei._try_load_fused_kernel = lambda: None
Ours = getattr(ours, sys.argv[2])
client = Client(random_seed=0)
client.configure_experiment([RangeParameterConfig(x, (0.0, 1.0), "float") for x in "xy"])
client.configure_optimization("-a, -b", ["a <= 2", "b <= 2", "c >= 0.1"])
start = GenerationStrategyDispatchStruct(initialization_budget=4)
client.set_generation_strategy(choose_generation_strategy(start, botorch_acqf_class=Ours))
for step in range(6):
    if step == 5:
        client.save_to_json_file(sys.argv[1])
        client = Client.load_from_json_file(sys.argv[1])
    ((index, point),) = client.get_next_trials(1).items()
    x, y = point["x"], point["y"]
    client.complete_trial(index, {"a": x * x + y, "b": (1 - x) ** 2 + y, "c": x})
assert client._generation_strategy.adapter.generator.botorch_acqf_class is Ours
theirs = logei.qLogNoisyExpectedHypervolumeImprovement
assert stored[theirs.__name__] is theirs
pending = client.get_next_trials(2)
assert len(pending) == 2
client.attach_data(min(pending), {"a": 0.0, "b": 0.0, "c": 1.0})
client.complete_trial(max(pending), {"a": 0.0, "b": 0.0, "c": 0.0})
client.summarize().assign(cv=lambda frame: 0.1 - frame.c).to_csv(sys.argv[1] + ".csv")
print(y)
"""


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("ax"), reason="needs Ax")
@pytest.mark.parametrize("prefix", ["Log", pytest.param("qLog", marks=pytest.mark.exhaustive)])
def test_a_loop_that_is_saved_resumed_and_scored(run, tmp_path, prefix):
    name = f"{prefix}NoisyExpectedHypervolumeImprovement"
    command = [sys.executable, "-c", LOOP, tmp_path / "client.json", name]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) < 0.1  # the front lies at y = 0

    with open("client.json.csv") as file:
        trials = list(csv.DictReader(file))
    assert [row["trial_status"] for row in trials[6:]] == ["RUNNING", "COMPLETED"]
    points = [[float(row["a"]), float(row["b"])] for row in trials[:6] if float(row["c"]) >= 0.1]
    command = ["score", "client.json.csv", "-r", "2"]
    assert "--columns" in run(*command, status=1)[1]
    out, _ = run(*command, "--columns", "a,b", "--violation", "cv", "--skip-failed")
    oracles.assert_close(float(out), float(oracles.volume(points, 2)))
