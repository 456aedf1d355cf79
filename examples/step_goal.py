"""Count from a sensor up to a goal: python step_goal.py SENSOR STEPS [CALIBRATION]

SENSOR is as for `cpedo live --sensor`: i2c:1, serial:/dev/ttyACM0, or sim with no hardware.
"""

import sys

from cpedo import StepCounter, sensors

name, goal = sys.argv[1], int(sys.argv[2])
calibration = sys.argv[3] if len(sys.argv) > 3 else None
counter = StepCounter()
with sensors.open(name, calibration=calibration) as sensor:
    for block in sensor:
        if len(counter.update(block.xyz, times=block.times)):
            print(counter.steps, "steps")
        if counter.steps >= goal:
            print("Goal reached")  # light an LED here
            break
