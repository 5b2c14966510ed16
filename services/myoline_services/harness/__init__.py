"""Running one service among stand-ins: `myoline check-service`, and the replay fixture."""
