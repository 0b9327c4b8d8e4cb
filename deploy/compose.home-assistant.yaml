# OVERDIN_HOME_ASSISTANT_TOKEN=... docker compose -f deploy/compose.home-assistant.yaml up --build
name: overdin-home-assistant

services:
  overdin:
    build:
      context: ..
      args:
        EXTRAS: home-assistant,languages
    # Zeroconf does not cross Docker's bridge, and Home Assistant's own container does the same.
    network_mode: host
    environment:
      OVERDIN_HOME_ASSISTANT: ${OVERDIN_HOME_ASSISTANT:-http://127.0.0.1:8123}
      OVERDIN_HOME_ASSISTANT_TOKEN: ${OVERDIN_HOME_ASSISTANT_TOKEN:?set it to a long-lived access token}
      # For a Home Assistant on another machine, set these to 0.0.0.0, true and a secret.
      OVERDIN_HOST: ${OVERDIN_HOST:-127.0.0.1}
      OVERDIN_ZEROCONF: ${OVERDIN_ZEROCONF:-false}
      OVERDIN_TOKEN:  # With no value, it is passed on only if it is set.
      OVERDIN_LANGUAGE: ${OVERDIN_LANGUAGE:-}
      OVERDIN_DICTATION: ${OVERDIN_DICTATION:-}
      OVERDIN_DICTATION_KEY: ${OVERDIN_DICTATION_KEY:-}
      OVERDIN_WAKE: ${OVERDIN_WAKE:-}
      OVERDIN_SENTENCES: /sentences
    volumes:
      - ${SENTENCES:-sentences}:/sentences:ro
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    stop_grace_period: 20s
    restart: unless-stopped

volumes:
  # Empty. SENTENCES=/path/to/config/custom_sentences mounts your own instead.
  sentences:
