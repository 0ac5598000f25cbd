# SPDX-License-Identifier: GPL-3.0-or-later
"""What the manual links to or names exists."""

import re
from pathlib import Path

from harness.build import SOURCE

PAGES = [SOURCE / "README.md", *sorted(SOURCE.glob("doc/**/*.md"))]
TESTS = [*SOURCE.glob("tests/test_*.py"), *SOURCE.glob("tests/unit/test_*.c")]


def prose(page: Path) -> str:
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.M | re.S)


def anchors(page: Path) -> set[str]:
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
            for title in re.findall(r"^#+ (.*)", prose(page), re.M)}


def leads_somewhere(page: Path, link: str) -> bool:
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_links_lead_somewhere() -> None:
    assert not [f"{page.name}: {link}" for page in PAGES
                for link in re.findall(r"\]\(([^):]+)\)", re.sub(r"`[^`]*`", "", prose(page)))
                if not leads_somewhere(page, link)]


def test_named_files_exist() -> None:
    path = r"(?<![\w/.-])(?:common|contrib|doc|modules|tests)/[\w./*-]*[\w*]"
    assert not [f"{page.name}: {name}" for page in PAGES
                for name in re.findall(path, page.read_text())
                if not re.search("[A-Z]{2}", name) and not any(SOURCE.glob(name))]


def test_named_tests_exist() -> None:
    known = {file.name for file in [*TESTS, *SOURCE.glob("tests/scenarios/*.rpl")]}
    for file in TESTS:
        known.update(re.findall(r"^(?:def|static void) (test_\w+)", file.read_text(), re.M))
    name = r"(?<![\w*])(?:test_[a-z0-9_]+(?:\.py|\.c)?|[a-z0-9_]+\.rpl)(?![\w*])"
    assert not [f"{page.name}: {each}" for page in PAGES
                for each in re.findall(name, prose(page)) if each not in known]
