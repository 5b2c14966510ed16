"""What every service shares: transport, validation, health, logs, models and shutdown."""
