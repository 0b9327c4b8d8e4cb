"""The cues that each pass can give. `evidence.py` says what they are."""

from overdin.search.judging.calibration import CueNames

FIRST_PASS_CUES = CueNames(
    word=(
        "margin", "state_shortfall", "gain", "frames", "practice",
        "phone_shortfall", "worst_phone", "best_phone", "sureness", "phones",
        "worst_pair", "longest_lapse", "hurried_share", "last_phones",
    ),
    worst_by=("state_shortfall",),
    utterance=("unexplained", "score_share", "words", "several_words", "all_phones", "ending"),
)  # fmt: skip

SECOND_PASS_CUES = CueNames(
    word=(
        *FIRST_PASS_CUES.word, "bigram_lead", "bigram_lead_rate", "first_pass_shortfall",
        "rival_lead", "rival_odds", "rival_frequency", "rival_distance", "rival_upset",
        "frequency", "sibling_lead", "rival_odds_rate",
    ),
    worst_by=("-rival_lead", "worst_phone", "rival_upset"),
    utterance=(
        *FIRST_PASS_CUES.utterance, "loudest_gap", "all_gaps", "whole_lead_rate", "bigram_rate",
        "whole_rival_rate",
    ),
    context=("lead_over_talk", "talk_lead_rate", "speech_before", "speech_after"),
)  # fmt: skip
