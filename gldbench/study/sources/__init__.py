"""Where the samples of a study come from, and what happens to them before they are fitted."""
