"""What the structures that are made of wave digital all-pass sections share. It is not a structure itself."""
