"""Training for method `supdqn`: its environment and Q-network, offline and online."""
