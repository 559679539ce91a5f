"""Running several chains of any model: workers, stored draws, checkpoints and logs."""
