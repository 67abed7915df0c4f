"""What the five texts share: independent references, seeded models and operation counts."""
