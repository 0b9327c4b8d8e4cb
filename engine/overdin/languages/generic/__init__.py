"""What the languages of the extra share: eSpeak NG pronounces, and CLDR spells numbers."""
