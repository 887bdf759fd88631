"""The parts of a private additive model. They see only what ``methods/additive.py`` releases."""
