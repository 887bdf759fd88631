"""Each form, as the plain dictionaries that make a Plotly figure. Only ``figure`` imports it."""
