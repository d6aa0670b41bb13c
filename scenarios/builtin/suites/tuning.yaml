description: Short scenarios for tuning a controller's settings. It shares none with the other suites
seeds: 2
scenarios:
  - tune-load
  - tune-drop
  - tune-periodic
  - tune-random
  - tune-inertia
  - tune-turn
  - tune-late
  - tune-sway
  - tune-slow
  - tune-real-load
  - tune-real-slow
  - tune-real-gaits
