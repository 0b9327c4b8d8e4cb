"""From any format's rules to a network, and from that to a small word automaton. No syntax."""
