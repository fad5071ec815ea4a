"""Run the demo and make docs/images/report.png from parts of its report. Needs Chromium."""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "report.png"
WIDTH = 1240

# Sets the verdict over the first timeline, with two cards of the deep analysis beside them.
COLLAGE = """() => {
  const find = selector => document.querySelector(selector);
  const cards = ["Attractor", "Correlation dimension"].map(title =>
    [...document.querySelectorAll(".card")].find(card => card.firstElementChild.textContent == title));
  const timeline = find("#signal details figure"), verdict = find("#verdict");
  timeline.className = "wide card";
  timeline.querySelector("figcaption").remove();
  verdict.querySelector(".tags").remove();
  verdict.querySelector("h2").append(" ", find("h1 .tag"));
  document.body.innerHTML = `<div id="collage"><div></div><div></div></div><style>
    #collage, #collage > div { display: grid; gap: 12px }
    #collage { grid-template-columns: 1fr 345px; padding: 12px }
    section, .wide { margin: 0; padding-block: 10px }
    .card { background: white }</style>`;
  find("#collage").children[0].append(verdict, timeline);
  find("#collage").children[1].append(...cards);
  return Promise.all([...document.images].map(image => image.decode()));
}"""


def main() -> None:
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        sys.exit("there is no Chromium; run `make packages`")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        subprocess.run([sys.executable, "-m", "myochaos", "demo", "--out", folder], check=True)
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-lcd-text"])
        page = browser.new_page(viewport={"width": WIDTH, "height": 900})
        page.goto((Path(folder) / "report.html").as_uri())
        page.evaluate(COLLAGE)
        shot = page.locator("#collage").screenshot()
    Image.open(io.BytesIO(shot)).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
        PICTURE, optimize=True
    )
    print(PICTURE)


if __name__ == "__main__":
    main()
