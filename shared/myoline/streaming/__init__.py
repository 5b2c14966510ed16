"""What a filter and an agent implement, and what drives them."""
