# The baseline, and armav with each definition of the paper's error signal.
controllers:
  - {controller: mpc}
  - {label: literal, controller: armav, settings: {signal: literal}}
  - {label: tracking, controller: armav, settings: {signal: tracking}}
  - {label: rates, controller: armav}
