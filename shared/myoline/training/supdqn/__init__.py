"""Training for method `supdqn`: its environment, reward classifiers and Q-network."""
