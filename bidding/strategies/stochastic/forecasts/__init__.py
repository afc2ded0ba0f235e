"""What `stochastic` expects of a day. All of it is made in `prepare`."""
