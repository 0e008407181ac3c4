"""Tables as people save them: files, headers, numbers and units."""
