description: The simulations and hardware experiments of Zeng et al., arXiv:2407.10124
seeds: 5
scenarios:
  - nominal
  - mass-error
  - payload-8kg
  - payload-steps
  - forward-10kg
  - forward-20kg
  # The claims from the paper's hardware experiments are evaluated on these scenarios.
  - payload-steps-realistic
  - forward-10kg-realistic
  - forward-20kg-realistic
