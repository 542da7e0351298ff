"""Our own problem file, which docs/formats.md defines."""
