"""Training the two networks. The only code that needs PyTorch."""
