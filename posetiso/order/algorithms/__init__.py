"""Order theory on integers, with no names."""
