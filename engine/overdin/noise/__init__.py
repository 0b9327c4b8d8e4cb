"""The environment model and the noise trackers."""
