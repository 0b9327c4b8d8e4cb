"""Fitting a trained model to one site: its noise, its microphones and its voices."""
