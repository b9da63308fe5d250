"""QUBOs made of a cost and squared penalties: finding the constraints in the matrix, and searching with them."""
