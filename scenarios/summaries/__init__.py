"""What replicates add up to: milestones, yearly spreads and differences."""
