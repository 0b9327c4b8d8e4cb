# The Home Assistant add-on. The Supervisor builds an add-on from the folder that holds this file,
# and the build needs the whole source, so it lies at the top.
name: Overdin
slug: overdin
version: 0.2.0
description: Speech-to-text and wake phrases for Assist that know the names in your home
arch: [aarch64, amd64]
homeassistant_api: true
discovery: [wyoming]
map:
  - type: homeassistant_config
    read_only: true
ports:
  10300/tcp: null
  2700/tcp: null
timeout: 20
backup_exclude: ["*/models"]
options:
  language: en
  wake_phrases: []
schema:
  language: list(en|de|es|fr|it|ko|nl|zh)
  wake_phrases: [str]
  sensitivity: float(0,1)?
  dictation: str?
  dictation_key: password?
  token: password?
