"""Home Assistant's sentence templates: from YAML or JSON to a network. hassil parses sentences."""
