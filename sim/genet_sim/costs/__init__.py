"""What the kernels that search a cost network share: a layout and an engine."""
