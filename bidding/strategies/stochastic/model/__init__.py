"""The portfolio model. `portfolio` joins the blocks, and each other file holds one of them."""
