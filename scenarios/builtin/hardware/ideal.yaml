version: 1
description: No delay, no heat, and the joints of the robot's own file
