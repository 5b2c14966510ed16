"""BioSPPy's simple text format: `# Key:= value` lines."""

import re

from myoline.io.text.head import Head
from myoline.io.text.layout import Layout
from myoline.io.text.plain import plain_layout


def simple_text(head: Head) -> Layout | None:
    if head.find("# ?(Simple Text Format|Labels:=)") is None:
        return None
    layout = plain_layout(head)
    layout.format = "BioSPPy text"
    entries = (head.text(i).lstrip("# ").partition(":=") for i in range(layout.start))
    header = {key.lower(): value.strip() for key, _, value in entries}
    labels = re.split("[\t,;]", header.get("labels", ""))
    for i, column in enumerate(layout.columns):
        column.name = labels[i] if len(labels) == len(layout.columns) else ""
        column.unit = header.get("units", "counts" if "resolution" in header else "")
    return layout
