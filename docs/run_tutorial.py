"""Run the tutorial, and keep its output in it."""

from pathlib import Path

import nbclient
import nbformat

path = Path(__file__).with_name("tutorial.ipynb")
book = nbformat.read(path, 4)
for cell in book.cells:
    cell.metadata.clear()
nbclient.execute(book, cwd=path.parent, record_timing=False)
nbformat.write(book, path)
