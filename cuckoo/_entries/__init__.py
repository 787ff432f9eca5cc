"""What an entry is made of: the array of cells, and the objects, numbers and texts in them."""
