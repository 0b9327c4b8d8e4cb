"""Making the Whisper that rescores: its training examples, its fine-tuning, and its export."""
