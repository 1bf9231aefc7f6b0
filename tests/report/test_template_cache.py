"""The page's templates pass through the compile cache."""

import jinja2
import pytest

from pdptw_exact.report.template_cache import TemplateCache


@pytest.fixture
def render(tmp_path, monkeypatch):
    """Renders a text in a new environment, and tells whether that had to compile it."""
    monkeypatch.setenv("PDPTW_CACHE_DIR", str(tmp_path))

    def render(text, settings=""):
        loader, compiled = jinja2.DictLoader({"page": text}), []
        environment = jinja2.Environment(loader=loader, bytecode_cache=TemplateCache(settings))
        compile_text = environment.compile
        environment.compile = lambda *keys: compiled.append(keys) or compile_text(*keys)
        return environment.get_template("page").render(n=2), bool(compiled)

    return render


def test_template_is_compiled_again_only_after_a_change(render):
    assert [render("{{ n }}"), render("{{ n }}")] == [("2", True), ("2", False)]
    assert render("{{ n + 1 }}") == ("3", True)
    assert render("{{ n }}", "other settings") == ("2", True)


def test_damaged_file_is_replaced(render, tmp_path):
    render("{{ n }}")
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert [render("{{ n }}"), render("{{ n }}")] == [("2", True), ("2", False)]


def test_unwritable_cache_goes_unremarked(render, monkeypatch, caplog):
    monkeypatch.setenv("PDPTW_CACHE_DIR", f"{__file__}/cache")
    assert (render("{{ n }}"), caplog.messages) == (("2", True), [])
