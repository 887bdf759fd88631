"""A Plotly figure that survives the export of a notebook to HTML.

In a notebook, Plotly 7 outputs only JSON for its own extension to draw. An exported page has no
such extension, and shows nothing. So this figure adds HTML to that output, with Plotly's script
inside it. Notebooks that have the extension ignore the HTML.
"""

from typing import Any

import plotly.io
from plotly.graph_objects import Figure

#: The names of Plotly's renderer that outputs only JSON.
JSON_RENDERERS = ("plotly_mimetype", "jupyterlab", "vscode", "nteract")


class ExportableFigure(Figure):
    def show(self, *args: Any, **options: Any) -> None:
        """Show the figure as Plotly does. A renderer that is named here is used as it is."""
        is_named = bool(args) or "renderer" in options
        if is_named or plotly.io.renderers.default not in JSON_RENDERERS:
            super().show(*args, **options)
            return
        from IPython.display import display

        bundle = self._repr_mimebundle_(**options)
        bundle["text/html"] = self.to_html(options.get("config"), full_html=False)
        display(bundle, raw=True)

    def _ipython_display_(self) -> None:
        if plotly.io.renderers.render_on_display and plotly.io.renderers.default:
            self.show()
        else:
            super()._ipython_display_()
