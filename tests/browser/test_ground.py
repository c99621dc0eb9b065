import ezdxf
import pandas as pd

from tests.browser.conftest import assert_shown
from tests.reading.ground.test_surfaces import box, leases


def test_cut_to_a_topography_and_mark_a_lease(site, visit, tmp_path):
    document = ezdxf.new()
    leases(document.modelspace())
    document.saveas(tmp_path / "land.dxf")
    ground = pd.DataFrame([(x, y, 23) for x in (-99, 99) for y in (-99, 99)], columns=list("xyz"))
    ground.to_csv(tmp_path / "ground.csv", index=False)
    page = visit(f"{site}/deposits")
    page.locator("input[type=file]").first.set_input_files(box(tmp_path))
    assert_shown(page.get_by_text("288,000"))

    page.get_by_role("tab", name="Ground and polygons").click()
    panel = page.get_by_role("tabpanel", name="Ground and polygons")
    for place, name in enumerate(["ground.csv", "land.dxf"]):
        with page.expect_response(lambda response: "upload_file" in response.url):
            panel.locator("input[type=file]").nth(place).set_input_files(tmp_path / name)
    panel.get_by_text("Cut to the topography", exact=True).click()
    page.get_by_role("button", name="Read again").click()
    assert_shown(page.get_by_text("165,600"))
    assert_shown(page.get_by_text("land (Lake, Lease and outside)"))
