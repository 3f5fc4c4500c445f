"""An audit pack: a folder from which every figure can be checked without the store. Private."""
