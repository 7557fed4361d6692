"""Methods on families of frames: their scores, their ranking and their worst frames."""
