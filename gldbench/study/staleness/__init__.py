"""Which stored rows a run may keep. rules.py states the rule, and is the place to start."""
