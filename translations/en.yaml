# The labels of the Home Assistant add-on's options, which config.yaml lists.
configuration:
  language:
    name: Language
    description: The language of the wake phrases. Commands are heard in each voice assistant's language.
  wake_phrases:
    name: Wake phrases
    description: Any phrase of three syllables or more, such as "hey Jarvis".
  sensitivity:
    name: Sensitivity
    description: From 0, which is strict, to 1, which never rejects.
  dictation:
    name: Dictation engine
    description: >-
      What gives free text: builtin for the small Whisper model that is included,
      tcp://core-whisper:10300 for the Whisper add-on, the URL of a
      transcription API, or whisper:NAME to download that model and run it here.
  dictation_key:
    name: Dictation key
    description: For a transcription API that wants one.
  token:
    name: Access token
    description: Lets you use the live page and the API on port 2700.
network:
  10300/tcp: Wyoming, which has no authentication. Home Assistant needs no port on the host.
  2700/tcp: The live page and the API
