description: Test the paper's conclusion that the error model keeps the MPC's robustness
seeds: 100
scenarios: [hard-push, hard-push-go2]
