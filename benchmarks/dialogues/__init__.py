"""Recognition over a device's own sound: single turns, and whole dialogues."""
