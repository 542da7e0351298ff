"""What every search shares: its request, checkpoints, warm starts and trace."""
