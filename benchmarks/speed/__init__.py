"""Speed, as ratios to a rival measured in the same run on one thread."""
