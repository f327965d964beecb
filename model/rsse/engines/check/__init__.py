"""The check: whether a capture is the design's, judged by what the decisions leave unexplained."""
