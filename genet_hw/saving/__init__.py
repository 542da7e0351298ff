"""What is written as a search goes: its best answer, its checkpoints and its trace."""
