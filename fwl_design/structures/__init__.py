"""Filter structures: how each finds its integers, and which graph it draws from them."""
