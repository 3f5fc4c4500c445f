"""The pages' pictures, as inline SVG. Floats only place things here: they decide no figure."""
