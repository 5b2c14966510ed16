"""The study of the supDQN paper."""
