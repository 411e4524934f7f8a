"""From text to a checked model, and from text to a recipe. `reader` is the way in."""
