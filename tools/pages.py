"""Pages of the manual that hold a computed block, from ``<!-- name -->`` to ``<!-- end -->``."""

import re
from pathlib import Path


def with_block(page: Path, name: str, text: str) -> str:
    """The page's text, with this in its block."""
    block = re.compile(rf"(<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    changed, count = block.subn(lambda found: found[1] + text, page.read_text("utf-8"))
    if count != 1:
        raise ValueError(f"{page} needs one block called {name}.")
    return changed
