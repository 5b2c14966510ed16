"""Training the classifiers that give the reward."""
