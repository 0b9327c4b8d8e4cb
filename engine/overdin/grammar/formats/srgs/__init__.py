"""The W3C's Speech Recognition Grammar Specification, in XML and ABNF. Nothing is fetched."""
