"""Publishers' download interfaces. `fetching` is the way in, and the readers parse the answers."""
