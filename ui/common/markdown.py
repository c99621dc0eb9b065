"""Text that must reach the screen as it is."""

import re


def plain(text: str) -> str:
    """Escape Markdown, LaTeX's `$`, and Streamlit's `:emoji:`, colour and arrow shorthands."""
    text = re.sub(r"(?<=\d) (?=[Mk]t?\b)", "\u00a0", text)  # an amount stays on one line
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", text)
    # Shorthands and bare links are found after escapes are read, so split them with a word joiner.
    return re.sub(r"(\\[:@<](?=\S)|\\-(?=\\[>-])|\\>(?=\\=)|www(?=\\\.))", "\\1\u2060", escaped).replace("\n", "  \n")
