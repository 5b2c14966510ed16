"""Applies the agent's choice, or one fixed method."""
