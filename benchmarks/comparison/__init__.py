"""The one command: find instances, run every solver on them, and sum up."""
