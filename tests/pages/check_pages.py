"""Opens a report and a comparison in headless Chromium, and checks what a reader would see."""

import argparse
import shutil
import subprocess
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

HOSTILE = "<img><script>alert(1)</script>"
BRIEFLY = ["--set=mesh.cells=[12,4,2]", "--set=time.max_steps=60", "--set=statistics.start=0"]
SCALAR = [f"--set=scalar.'{HOSTILE}'.diffusivity=1e-3", f"--set=boundary.ymin.scalar.'{HOSTILE}'.value=1"]
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {complaint}")


def check(browser: Browser, file: Path, phrases: list[str], screenshot: Path) -> None:
    page = browser.new_page(viewport={"width": 1200, "height": 900})
    events: list[str] = []
    page.on("request", lambda request: events.append(request.url))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("console", lambda message: events.append(message.text))
    page.goto(file.as_uri())
    page.screenshot(path=screenshot, full_page=True)
    strays = [event for event in events if event != file.as_uri() and not event.startswith("data:")]
    require(not strays, f"{file} is not self-contained, or has errors: {strays}")
    require(page.locator("script, img").count() == 0, f"text became markup in {file}")
    text = page.inner_text("body")
    for phrase in phrases:
        require(phrase in text, f"{file} does not show {phrase!r}")
    figures = page.locator("figure svg").all()
    require(len(figures) > 5, f"{file} has few figures")
    for figure in figures:
        box = figure.bounding_box()
        require(box is not None and box["width"] > 400 and box["height"] > 100, f"a figure of {file} has collapsed")
        require(figure.locator("polyline, image").count() > 0, f"a figure of {file} is empty")
    page.set_viewport_size({"width": 420, "height": 900})
    require(page.evaluate("document.documentElement.scrollWidth") <= 420, f"{file} overflows a narrow window")
    print(f"{file.name}: {len(figures)} figures, shown in {screenshot}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("out", type=Path, help="the folder for the runs and the screenshots")
    arguments = parser.parse_args()
    out: Path = arguments.out.resolve()
    chromium = shutil.which("chromium")
    require(chromium is not None, "chromium is not on the path")

    def eddyline(*words: str | Path) -> None:
        subprocess.run([arguments.binary, *words], check=True, capture_output=True)

    eddyline("run", "periodic-hill", *BRIEFLY, *SCALAR, "--overwrite", "--out", out / "hill")
    eddyline("run", "odt-channel", "--overwrite", "--out", out / "low")
    eddyline("run", "odt-channel", "--set=constants.re_bulk=20000", "--overwrite", "--out", out / "high")
    (out / "law.csv").write_text("The log law\ny+;U+\n30;13,5\n300;19,1\n")
    eddyline("compare", out / "low", out / "high", "--with", out / "law.csv", "--out", out / "comparison.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        check(browser, out / "hill/report.html", [HOSTILE, "The mean flow", "Skin friction"], out / "hill.png")
        check(browser, out / "low/report.html", ["18.65", "Budget", "Time by stage"], out / "channel.png")
        check(browser, out / "comparison.html", ["error of U+ from law", "core-seconds"], out / "comparison.png")


if __name__ == "__main__":
    main()
