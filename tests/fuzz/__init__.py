"""Random programs, each analyzed and then run by CPython. See docs/soundness-campaign.md."""
