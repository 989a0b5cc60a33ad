"""Shards of rows on disk, and which of them are stale."""
