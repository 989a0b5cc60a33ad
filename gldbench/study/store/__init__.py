"""A folder of results: shards of rows, and the record that describes them."""
