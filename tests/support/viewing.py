"""A watched folder with a viewer on it, and the text that the viewer shows."""

import asyncio
import contextlib
import threading
import time

from textual._context import active_app

from misclose.daemon.location import store_folder
from misclose.tui.app import Viewer
from misclose.tui.feed import Feed

PATIENCE_SECONDS = 30


class Site:
    """The daemon starts with the viewer, so that files written before then make one run."""

    def __init__(self, folder):
        folder.mkdir()
        self.folder = folder
        self._stop = threading.Event()
        self._daemon = None

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")

    def stop(self):
        self._stop.set()
        self._daemon.join()

    @contextlib.asynccontextmanager
    async def viewer(self, size=(80, 24), caption=None, **choices):
        from misclose.daemon.watcher import watch

        store = store_folder(self.folder)
        options = {"stop": self._stop, "on_run": lambda run: None, "on_error": print}
        self._daemon = threading.Thread(target=watch, args=(self.folder, store), kwargs=options)
        self._daemon.start()
        try:
            app = Viewer(self.folder, Feed(store), caption, **choices)
            async with app.run_test(size=size, notifications=True) as pilot:
                yield app, pilot
        finally:
            self.stop()


def screen(app):
    # Textual's only public way to the screen's text is an SVG picture.
    return "\n".join(strip.text for strip in app.screen._compositor.render_strips())


def cursor_line(app):
    return next((line[1:].strip() for line in screen(app).splitlines() if line.startswith(">")), "")


def footer(app):
    return screen(app).splitlines()[-1]


async def until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, screen(active_app.get())
        await asyncio.sleep(0.03)
