"""What the strategies' models share: the solvers, the storage block, trading and the bid search."""
