"""CTLEA and the algorithms that its paper compares it with. All of them count conflict checks."""
