"""The interleaved engine: 24 replicas share one pipeline and one bit matrix of connections."""
