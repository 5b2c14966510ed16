"""What the site's strict build does not see: the commands that a page names, and the README's links."""

import re

import pytest
from tests.support.tools import ROOT

from myoline_services.cli.main import all_commands

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = {
    name: {"--help", *(flag for one in command.params for flag in (*one.opts, *one.secondary_opts))}
    for name, command in all_commands().items()
}
_COMMAND = re.compile(r"(?:^|`|\| )myoline ([a-z][^`#|\n]*)", re.MULTILINE)


def unknown_in(text):
    for line in _COMMAND.findall(text):
        words = line.partition(" -- ")[0].split()
        name = next((name for name in (" ".join(words[:2]), words[0]) if name in FLAGS), None)
        if name:
            yield from (word for word in words if word.startswith("--") and word.partition("=")[0] not in FLAGS[name])
        elif words[0] not in ("train", "models") or (words[1:] and words[1].isalpha() and words[1].islower()):
            yield line


def test_every_command_and_flag_that_a_page_names_exists():
    assert list(unknown_in("`myoline clean --speed 1` and `myoline train car`")) == ["--speed", "train car"]
    assert [(page.name, name) for page in PAGES for name in unknown_in(page.read_text("utf-8"))] == []


@pytest.mark.parametrize("link", sorted(set(re.findall(r"\]\(([^)]+)\)", PAGES[0].read_text("utf-8")))))
def test_a_link_of_the_readme_leads_somewhere(link):
    path, _, anchor = link.partition("#")
    assert (ROOT / path).is_file()
    if anchor:
        headings = re.findall(r"^#+ (.*)", (ROOT / path).read_text("utf-8"), re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
