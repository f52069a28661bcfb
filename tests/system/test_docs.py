"""The manual's examples, links and paths are right. CONTRIBUTING.md gives the conventions."""

import re
import shutil

import pytest

from harness.manual import Page, all_pages, pages_in
from harness.process import BIN, ROOT, run

PAGES = all_pages()

# What a file must have, and an example of a part may leave out.
REQUIRED = {
    "pcscf": {
        "sip": {"access": "127.0.0.1:5060", "core": "127.0.0.1:5070"},
        "network": {"plmn": "001-01"},
        "emergency": {"ecscf": "sip:127.0.0.1:5080"},
        "database": {"path": "pcscf.db"},
    },
    "ecscf": {
        "sip": {"listen": "127.0.0.1:5080", "trusted": "127.0.0.1"},
        "psap of-the-test": {"uri": "sip:127.0.0.1:5102", "default": "yes"},
    },
}
RX = {
    "rx": {"identity": "pcscf.example.org", "realm": "example.org"},
    "pcrf of-the-test.example.org": {"address": "127.0.0.1"},
}

SECTION = re.compile(r"^\s*\[([a-zA-Z]\w*)( [^]]+)?\]\s*(?:[;#].*)?$", re.M)
KEY = re.compile(r"^\s*(\w+)\s*=", re.M)
OWN_FOLDERS = re.compile(r"/etc/pcscf/|/var/lib/[pe]cscf/")
REPOSITORY_PATH = re.compile(
    r"(?<![\w./-])(?:\.ci|conf|db|debian|diameter|docs|pcscf|tests|tools)/[\w./*-]*")


def keys_by_section(text):
    parts = SECTION.split(text)
    found = {}
    for kind, body in zip(parts[1::3], parts[3::3]):
        found.setdefault(kind.lower(), set()).update(key.lower() for key in KEY.findall(body))
    return found


def completed(text, program):
    """The example, followed by the required keys that it lacks."""
    given = keys_by_section(text)
    required = dict(REQUIRED[program])
    if "rx" in given or "pcrf" in given:
        required.update({name: keys for name, keys in RX.items()
                         if name == "rx" or "pcrf" not in given})
    for section, keys in required.items():
        text += f"[{section}]\n" + "".join(
            f"{key} = {value}\n" for key, value in keys.items()
            if key not in given.get(section, ()))
    return text


def blocks_of_settings():
    """Found by their look too, so that no example escapes by a missing mark."""
    return [pytest.param(page, block, id=f"{page.path.relative_to(ROOT)}:{block.line}")
            for page in PAGES for block in page.blocks
            if "ini" in block.marks or (SECTION.search(block.text) and KEY.search(block.text))]


def write_named_files(page, folder):
    shutil.copytree(ROOT / "conf", folder, dirs_exist_ok=True,
                    ignore=shutil.ignore_patterns("*.db*"))
    for block in page.blocks:
        for mark in block.marks:
            if mark.startswith("file="):
                (folder / mark.removeprefix("file=")).write_text(block.text)


def our_sections():
    """Those that the manual pages of pcscf.conf and ecscf.conf describe."""
    text = "".join((BIN.parent / f"docs/man/{program}.conf.5").read_text() for program in REQUIRED)
    return {name for line in re.findall(r"^\.S[HS] .*", text, re.M)
            for name in re.findall(r"\[(\w+)", line)}


@pytest.mark.parametrize("page, block", blocks_of_settings())
def test_an_example_of_settings_passes_check(page, block, tmp_path):
    language, *marks = block.marks or [""]
    if "foreign" in marks:
        assert set(keys_by_section(block.text)) - our_sections(), "these settings are ours"
        return
    assert language == "ini", "mark this block ini, or foreign if it is another program's"
    assert set(marks) <= {"pcscf", "ecscf", "whole"}
    program = "ecscf" if "ecscf" in marks else "pcscf"
    text = block.text if "whole" in marks else completed(block.text, program)

    write_named_files(page, tmp_path)
    (tmp_path / "example.conf").write_text(OWN_FOLDERS.sub(f"{tmp_path}/", text))
    run(program, "-c", tmp_path / "example.conf", "--check")


def test_every_link_and_anchor_resolves():
    assert [link for page in PAGES for link in page.broken_links()] == []


@pytest.mark.parametrize("link", [
    "[a](gone.md)", "[a](page.md#gone)", "[a](page.md #title)", "[a](page.md", "[a] (page.md)",
    "[a][no-such-label]", "[a]({folder}/page.md)", "[a](file://{folder}/page.md)"])
def test_a_broken_link_is_noticed(link, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"# Title\n\n[Sound](page.md#title), and {link.format(folder=tmp_path)}\n")
    assert len(Page(page).broken_links()) == 1


def test_links_resolve_in_the_installed_manual(tmp_path):
    for folder in ("conf", "docs"):
        run("cmake", "--install", BIN.parent / folder, env={"DESTDIR": str(tmp_path)})
    installed = pages_in(tmp_path)
    assert len(installed) == len(pages_in(ROOT / "docs"))
    assert [link for page in installed for link in page.broken_links()] == []


def test_every_page_is_in_the_index():
    index = ROOT / "docs/README.md"
    listed = {file for file, _ in Page(index).links}
    assert {page.path for page in PAGES} - listed - {index} == set()


def test_every_path_of_the_repository_exists():
    """A word in capitals, as in tests/fuzz/corpus/TARGET, stands for any name.

    conformance.md names its tests in a way of its own, which test_conformance.py checks.
    """
    def exists(path):
        return (ROOT / path).exists() or any(ROOT.glob(re.sub(r"\**[A-Z]{3,}\**", "*", path)))

    named = {(page.path.name, path.rstrip("./")) for page in PAGES for code in page.code
             for path in REPOSITORY_PATH.findall(code) if page.path.name != "conformance.md"}
    assert named and {(page, path) for page, path in named if not exists(path)} == set()


def test_the_architecture_names_every_folder_of_sources():
    """The lab's folders have one row between them."""
    folders = {str(source.parent.relative_to(ROOT)) for top in ("db", "diameter", "pcscf", "tools")
               for source in (ROOT / top).rglob("*.c")}
    named = set(Page(ROOT / "docs/architecture.md").code)
    assert {folder for folder in folders - named if not folder.startswith("tools/lab/")} == set()
