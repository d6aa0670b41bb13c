description: Higher speeds, hard stops, reversals and steps, drawn anew for each seed
seeds: 5
scenarios: [sprint, hard-stops, reversals, slalom, kerb, stairs]
