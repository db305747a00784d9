"""The views of notebook 19, in a real browser, against what Python computes."""

import ast
import shutil
import sys
from contextlib import chdir
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
from IPython.display import HTML

import fmsg
from fmsg.algorithm import Point, iterate, lagrangian
from fmsg.cli import main

pytestmark = pytest.mark.slow

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = ["--disable-background-networking", "--disable-component-update"]
PHONE = {"width": 375, "height": 700}
SAMPLES = np.random.default_rng(0).uniform(0, 1, (300, 2))
# Only the set L ≤ H is more red than blue.
IS_PAINTED = """(canvas, points) => {
    const n = canvas.width, {data} = canvas.getContext("2d").getImageData(0, 0, n, n);
    return points.map(([x1, x2]) => 4 * (Math.floor((1 - x2) * n) * n + Math.floor(x1 * n)))
        .map((at) => data[at] > data[at + 2]);
}"""


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    """The names that the notebook leaves, and its views, run from a copy made by `fmsg init`."""
    folder, names, shown = tmp_path_factory.mktemp("copy"), {}, []
    assert main(["init", str(folder)]) == 0
    with pytest.MonkeyPatch.context() as patch, chdir(folder):
        patch.syspath_prepend(folder)
        for cell in nbformat.read("19_explore.ipynb", 4).cells:
            if cell.cell_type == "code":
                *first, last = map(ast.unparse, ast.parse(cell.source).body)
                exec("\n".join([*first, f"_ = {last}"]), names)
                shown += [names["_"].data] if isinstance(names["_"], HTML) else []
    del sys.modules["explorables"], sys.modules["explorables.views"]
    shown = dict(zip(("sliders", "steps", "hardening"), shown, strict=True))
    return SimpleNamespace(**names, shown=shown)


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (program := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip(f"no browser is installed: none of {', '.join(BROWSERS)} is on the PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens an output on a phone. It must be small, fit its frame, and ask for nothing."""
    page, file, requests, errors = browser.new_page(viewport=PHONE), tmp_path / "page.html", [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))

    def open_output(output):
        assert len(output.encode()) < 250_000
        file.write_text(f'<!doctype html><meta charset="utf-8">{output}', "utf-8")
        page.goto(file.as_uri())
        return page.frames[1]

    yield open_output
    fits = "Math.abs(innerHeight - document.body.offsetHeight) <= 2"
    page.frames[1].wait_for_function(fits, timeout=5000)
    assert page.frames[1].evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.close()
    assert requests == [file.as_uri()] and errors == []


def texts(view, selector):
    return view.eval_on_selector_all(selector, "all => all.map((each) => each.textContent)")


def numbers(view, selector):
    return [float(text.replace("−", "-")) for text in texts(view, selector)]


def assert_set_is_drawn(view, notebook, u, c, H):
    """The pixels against the package's L, except on the outline and on the feasible line."""
    points = [Point(x, notebook.f0(*x), np.array([notebook.f(*x)])) for x in SAMPLES]
    L = np.array([lagrangian(point, np.array([u]), c) for point in points])
    is_clear = (np.abs(L - H) > 0.05) & np.array([abs(point.f[0]) > 0.01 for point in points])
    painted = np.array(view.eval_on_selector("canvas", IS_PAINTED, SAMPLES.tolist()))
    assert np.array_equal(painted[is_clear], (L <= H)[is_clear])
    return painted.sum()


def test_the_sliders_change_the_set_as_python_computes_it(opened, notebook):
    """The settings are those of the notebook's things to try, and give each of the sentences."""
    view, sizes = opened(notebook.shown["sliders"]), set()
    for u, c, H, said in [
        (0, 0, 0.4, "only infeasible points"),
        (-1.5, 0, 0.4, "only infeasible points"),
        (-0.5, 1.5, 0.4, "is empty"),
        (-0.5, 1.5, 0.6, "least at the optimum, where f₀ = 0.4375"),
        (1, 1, 1, "reaches the feasible line"),
    ]:
        for name, value in {"u": u, "c": c, "H": H}.items():
            view.fill(f"#{name}", str(value))
        sizes.add(assert_set_is_drawn(view, notebook, u, c, H))
        assert said in view.text_content("#says")
    assert len(sizes) == 5
    view.press("#c", "ArrowRight")
    assert numbers(view, ".knobs b span") == [1, 1.05, 1]


def test_stepping_follows_the_packages_trace(opened, notebook):
    """By keyboard alone: each pass shows its own u, c, H and Δ, and then the step that it took."""
    view, run = opened(notebook.shown["steps"]), list(iterate(notebook.square, notebook.p))
    assert {it.step for it in run} == {4, 5, 6}

    def step_after(key):
        view.page.keyboard.press(key)
        return view.evaluate(
            "[...document.querySelectorAll('li')].findIndex((li) => li.ariaCurrent) + 1"
        )

    assert [step_after("Tab"), step_after("Tab")] == [1, 1]  # past Back, to Next
    for it in run:
        assert it.k > 1 or step_after("Enter") == 2
        assert step_after("Enter") == 3
        values = [it.u[0], it.c, it.H, it.Delta]
        assert numbers(view, "#u, #c, #H, #Delta") == pytest.approx(values, rel=0.005)
        assert_set_is_drawn(view, notebook, *values[:3])
        where = "is empty" if it.point is None else "({:g}, {:g})".format(*it.point.x)
        assert where in texts(view, "#says")[0]
        assert step_after("Enter") == it.step
    assert "F-MSG stops" in texts(view, "#says")[0] and numbers(view, "#best") == [7 / 16]
    assert [step_after(key) for key in ("Enter", "Shift+Tab", "Enter")] == [it.step, it.step, 3]


def test_scrubbing_shows_the_packages_numbers(opened, notebook):
    """A side that has ended stays on its last pass, and its gap is that of a checked plan."""
    view, layout, levels = opened(notebook.shown["hardening"]), notebook.layout, notebook.levels
    assert texts(view, "h2") == list(levels)
    assert numbers(view, ".level") == [passes[0].n + 1 for passes in levels.values()]
    levels = [[it for it in passes if it.point] for passes in levels.values()]
    longest = max(map(len, levels))
    for k, period in [(1, 0), (2, 1), (longest // 2, 2), (longest, layout.T - 1)]:
        view.fill("#scrubber", str(k))
        view.press(f".periods button >> nth={period}", "Enter")
        now = [passes[:k][-1] for passes in levels]
        assert numbers(view, ".c") == pytest.approx([it.c for it in now], abs=0.5)
        assert numbers(view, ".cost") == pytest.approx([it.point.f0 for it in now], abs=0.5)
        shares = "all => all.map((cell) => Number(cell.getAttribute('fill-opacity')))"
        x = np.concatenate([it.point.x.reshape(layout.T, -1)[period] for it in now])
        assert view.eval_on_selector_all(".matrix rect", shares) == pytest.approx(x, abs=0.0051)
        assert ["A valid plan" in t for t in texts(view, ".says")] == [it.step == 5 for it in now]
        xs, values = [it.point.x for it in now], layout.program().values
        assert numbers(view, ".undecided") == [sum((x > 0.01) & (x < 0.99)) for x in xs]
        assert numbers(view, ".broken") == [sum(abs(values(x)[1]) > 0.01) for x in xs]
    assert now[1].step == 5  # on the stand-in, the paper's settings end without a plan
    for it, text in zip(now, texts(view, ".says"), strict=True):
        if it.step == 5:
            cost = layout.evaluate(layout.decode(it.point.x))
            assert f"costs {cost:.0f}, which is {cost / notebook.optimum - 1:.1%} above" in text


def test_a_level_without_a_plan_says_so_and_a_name_stays_text(opened, notebook):
    """Readers edit the settings and their names."""
    name, (first, second) = '</script><b>"mine" & ğ', notebook.levels.values()
    levels = {name: first[:1], "other": second}
    view = opened(notebook.views.hardening(notebook.layout, levels, notebook.optimum).data)
    assert texts(view, "h2") == list(levels) and "No valid plan" in texts(view, ".says")[0]


def test_a_constraint_that_misses_the_grid_is_refused(notebook):
    """The picture would otherwise put its star on an infeasible point."""
    with pytest.raises(fmsg.InputError, match="f must be 0 at some grid points"):
        notebook.views.Square(notebook.f0, lambda x1, x2: x1 + x2 - 3)


def test_a_first_guess_of_two_reaches_step_five_first(notebook):
    """The notebook's thing to try promises it."""
    run = iterate(notebook.square, notebook.p.updated({"H": 2}))
    assert list(dict.fromkeys(it.step for it in run)) == [4, 5, 6]
