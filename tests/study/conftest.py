# The plug-ins of stored samples register their methods when they are imported.
collect_ignore_glob = ["format-*", "released-*"]
