"""`myoline up`: starting, watching and stopping the services on one machine."""
