"""What a search has learnt, in forms that can be laid onto a changed problem."""
