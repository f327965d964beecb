"""Memory images for `$readmemh` and `$readmemb`: their addresses and block comments."""

import re
from pathlib import Path

from rsse import limits
from rsse.files.encoding import open_text
from rsse.files.source import Part, fault

ADDRESS = re.compile(r"(?:^|(?<=\s))@([0-9a-f][0-9a-f_]*)(?!\S)", re.I)
_COMMENT = re.compile(r"//.*|/\*.*?\*/|(/\*.*)")


def copy_words(source: Part, path: Path, copy: Path) -> None:
    """Copy a file line for line, without its addresses, once they are seen to leave no gap."""
    opened = 0  # the line on which the present block comment began
    last = words = rows = 0  # an address, and what has followed it
    with open_text(path) as stream, copy.open("w", encoding="utf-8") as output:
        lines = iter(lambda: stream.readline(limits.LINE_CHARACTERS), "")
        for number, line in enumerate(lines, 1):
            text = line.rstrip("\n")
            end, remark = line[len(text) :], ""
            if opened:
                _, closed, text = text.partition("*/")
                opened = 0 if closed else opened
            while comment := _COMMENT.search(text):
                opened = number if comment[1] else 0
                remark = comment[0] if comment[0].startswith("//") else ""  # it may be a header
                text = f"{text[: comment.start()]} {text[comment.end() :]}"
            parts = ADDRESS.split(text) if "@" in text else [text]
            for index, part in enumerate(parts):
                if index % 2 == 0:
                    cells = len(part.replace(",", " ").split())
                    words, rows = words + cells, rows + bool(cells)
                    continue
                address = int(part.replace("_", ""), 16)
                if (words or last) and address - last not in (words, rows):
                    due = f"the words above end before @{last + words:x}"
                    raise fault(source, f"line {number} jumps to address @{address:x}, but {due}")
                last, words, rows = address, 0, 0
            output.write("".join(parts[::2]) + remark + end)
    if opened:
        raise fault(source, f"is cut off: the comment that line {opened} opens never ends")
