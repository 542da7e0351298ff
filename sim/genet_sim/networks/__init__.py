"""Problems as the flat arrays that the algorithms search."""
