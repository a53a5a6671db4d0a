"""The bench window. It needs the `gui` extra; `acquire.gui.window.Window` is the way in."""
