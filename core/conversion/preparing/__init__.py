"""From a source to the pieces that are fitted: where they are cut, and what is odd about them."""
