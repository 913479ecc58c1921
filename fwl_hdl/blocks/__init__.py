"""Small Amaranth components that every core is built from."""
