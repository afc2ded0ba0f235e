"""Walking forecasters forward through a period, and scoring them."""
