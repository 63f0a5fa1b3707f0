"""Key bindings that take effect in the order typed."""

from textual.binding import Binding


def key(keys: str, action: str, hint: str = "", shown_as: str | None = None) -> Binding:
    """With a hint, the key is listed in the footer.

    Over a slow link keys arrive in bursts. Without priority, those behind a key that moves the focus
    would go to the widget that had it before.
    """
    return Binding(keys, action, hint, show=bool(hint), key_display=shown_as, priority=True)
