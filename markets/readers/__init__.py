"""Files as publishers and users save them, read into tables. `importing` is the way in."""
