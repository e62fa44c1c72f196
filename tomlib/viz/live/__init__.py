"""A market that runs in the browser.

``model.js`` is the model, ``scenes.js`` three experiments on it, ``drawing.js`` the charts and
``view.js`` the controls. ``widget.py`` joins them, and ``market.py`` checks the arguments.
"""
