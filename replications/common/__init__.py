"""What the five papers share: independent references, seeded models and operation counts."""
