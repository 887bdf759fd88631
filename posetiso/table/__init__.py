"""A table as a product of posets: how it is read, and the fitted models that answer at its rows.

``source`` opens the arguments of ``fit``. ``training`` reads them for a fit that is not private,
and ``public`` for one that is. Each estimator then keeps a ``model.TableModel``.
"""
