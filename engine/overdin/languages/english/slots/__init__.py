"""Ready-made slots that are easier to build than to write in JSGF, each with its reader."""
