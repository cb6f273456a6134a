"""Where the cues are shown. All stand at the centre, so that a glance gives no class away."""

from typing import Any, Protocol

from keras_mi.errors import SettingError

CROSS, BLANK = "+", ""
# From the centre to an arrow's tip, as (right, down).
_ARROWS = {"left_hand": (-1, 0), "right_hand": (1, 0), "feet": (0, 1), "tongue": (0, -1)}
_IN_LETTERS = {(-1, 0): "<---", (1, 0): "--->"}
# Of the screen's height. At arm's length, a cue then spans about two degrees.
_REACH = 0.04


class Screen(Protocol):
    """Shows one thing at a time."""

    def show(self, what: str) -> None:
        """Draw ``"+"``, ``""``, a class or a message, and return once it is on the screen."""

    def poll(self) -> None:
        """Handle the screen's events. It is called again and again throughout a session.

        It raises ``KeyboardInterrupt`` if the person wants to stop.
        """

    def close(self) -> None:
        """Give the screen back."""


class Window:
    """White on black, over the whole screen. Escape stops."""

    def __init__(self) -> None:
        try:
            import tkinter
        except ImportError as error:
            raise SettingError("This Python has no tkinter, so no window opens.") from error
        try:
            self._root = root = tkinter.Tk()
        except tkinter.TclError as error:
            raise SettingError("There is no display, so no window opens.") from error
        root.title("keras-mi record")
        root.geometry(f"{root.winfo_screenwidth()}x{root.winfo_screenheight()}+0+0")
        root.attributes("-fullscreen", True)
        self._canvas: Any = tkinter.Canvas(root, bg="black", cursor="none", highlightthickness=0)
        self._canvas.pack(fill="both", expand=True)
        self._is_stopped = False
        root.bind("<Escape>", self._stop)
        root.protocol("WM_DELETE_WINDOW", self._stop)
        root.focus_force()
        root.update()

    def _stop(self, *event: object) -> None:
        self._is_stopped = True

    def show(self, what: str) -> None:
        canvas = self._canvas
        x, y = canvas.winfo_width() / 2, canvas.winfo_height() / 2
        reach = 2 * y * _REACH
        style = {"fill": "white", "width": reach / 6}
        canvas.delete("all")
        if what == CROSS:
            canvas.create_line(x - reach, y, x + reach, y, **style)
            canvas.create_line(x, y - reach, x, y + reach, **style)
        elif what in _ARROWS:
            right, down = (reach * step for step in _ARROWS[what])
            head = {"arrow": "last", "arrowshape": (0.6 * reach, 0.7 * reach, 0.3 * reach)}
            canvas.create_line(x - right, y - down, x + right, y + down, **style, **head)
        else:
            font = "Helvetica", -round(reach)
            canvas.create_text(x, y, text=what.replace("_", " "), fill="white", font=font)
        self._root.update()

    def poll(self) -> None:
        self._root.update()
        if self._is_stopped:
            raise KeyboardInterrupt

    def close(self) -> None:
        self._root.destroy()


class Terminal:
    """A screen in the middle of the terminal. Where that is a file, each cue gets a line."""

    def __init__(self) -> None:
        from rich.console import Console

        self._console = Console(stderr=True, highlight=False)
        self._console.set_alt_screen(True)
        self._console.show_cursor(False)

    def show(self, what: str) -> None:
        from rich.align import Align
        from rich.text import Text

        text = Text(_IN_LETTERS.get(_ARROWS.get(what, (0, 0)), what.replace("_", " ")), "bold")
        if self._console.is_alt_screen:
            height = self._console.height
            self._console.update_screen(Align.center(text, vertical="middle", height=height))
        elif what not in (CROSS, BLANK):
            self._console.print(text)

    def poll(self) -> None:
        return None

    def close(self) -> None:
        self._console.show_cursor(True)
        self._console.set_alt_screen(False)
