"""List the walks in a recording: python list_walks.py FILE"""

import sys

import cpedo

recording = cpedo.read(sys.argv[1])
timing = {"rate_hz": recording.rate_hz} if recording.times is None else {"times": recording.times}
result = cpedo.count_steps(recording.xyz, gravity=recording.gravity, **timing)
for bout in result.bouts:
    print(f"{bout.start_s:7.0f} s  {bout.activity:5} {bout.steps:6} steps")
print(f"{result.steps} steps in all")
