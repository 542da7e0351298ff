"""What-if: solves a changed problem from what an earlier search found and learnt."""
