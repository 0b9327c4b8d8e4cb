# With config.yaml, this makes the repository one of Home Assistant's add-on repositories.
name: Overdin
