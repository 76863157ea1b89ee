"""Models from files and pasted matrices, and their download."""

import numpy as np
from playwright.sync_api import expect

import mmpp_core as mc
from mmpp_views.pages.model.ids import Own, Renewal, format_id


def upload(dashboard, path):
    with dashboard.page.expect_file_chooser() as chooser:
        dashboard.find(Own.file_name).click()
    chooser.value.set_files(path)


def paste(dashboard, text):
    dashboard.find(Own.matrices).click()
    dashboard.page.keyboard.press("ControlOrMeta+a")
    dashboard.page.keyboard.insert_text(text)


def test_a_model_is_downloaded_uploaded_and_pasted(dashboard, tmp_path):
    page, status = dashboard.page, dashboard.find(Own.file_status)
    dashboard.press("Own model…")
    dashboard.open_tab("Download")
    page.get_by_role("radio", name="Aggregated").click()
    with page.expect_download() as download:
        dashboard.find(format_id(".mat")).click()
    assert download.value.suggested_filename == "aggregated_134_voice_lines.mat"
    download.value.save_as(small := tmp_path / "<b>small.mat")
    example = mc.example("voice-134")
    expected = mc.aggregate(example.source, example.partition).process
    assert np.array_equal(mc.read_model(small).d0, expected.d0)

    dashboard.open_tab("File or matrices")
    with (large := tmp_path / "large.csv").open("wb") as file:
        file.truncate(100 * 2**20 + 1)
    upload(dashboard, large)
    expect(dashboard.find(Own.upload_error)).to_contain_text("limit for an upload is 100 MB")
    upload(dashboard, small)
    expect(status).to_contain_text("Birth-death MMPP in the file: 4 states, mean rate 2.942 per ms")
    dashboard.press("Use this model")
    expect(dashboard.find(Own.picker)).to_have_value("<b>small")

    dashboard.press("Own model…")
    dashboard.open_tab("File or matrices")
    paste(dashboard, "D0 = [-2 2; 0 -2]; D1 = [0 0; 2 0]")
    expect(status).to_contain_text("MAP as pasted: 2 states")
    paste(dashboard, "Q = [-0.667 0.333 0.333; 1 -1 0; 1 0 -1]\nrates = [1 2 3]")
    expect(dashboard.find(Own.file_notes)).to_contain_text("-0.667 became -0.666")
    expect(status).to_contain_text("General MMPP as pasted: 3 states")
    expect(dashboard.find(Own.file_unit)).to_have_value("")
    dashboard.type_in(Own.file_title, "Three states")
    expect(dashboard.find(Own.picker)).to_have_value("Three states")

    dashboard.press("Own model…")
    dashboard.open_tab("Renewal")
    dashboard.type_in(Renewal.third, "1")
    expect(dashboard.error_at(Renewal.third)).to_contain_text("must be above 1.57")
    dashboard.choose("By initial vector and generator")
    expect(dashboard.find(Renewal.mean)).to_be_hidden()
    expect(dashboard.find(Renewal.status)).to_contain_text("2 states, mean rate 1.053")
    dashboard.press("Use this process")
    expect(dashboard.find(Own.picker)).to_have_value("Renewal process")


def test_a_superposition_opens_while_it_is_small(dashboard, tmp_path):
    for lines in (3, 50):
        classes = [mc.on_off(lines, 1, 4, 1.0), mc.on_off(lines, 100, 900, 2.0)]
        mc.write_model(mc.Superposition(classes), tmp_path / f"mix-{lines}.json")
    dashboard.press("Own model…")
    dashboard.open_tab("File or matrices")
    upload(dashboard, tmp_path / "mix-50.json")
    expect(dashboard.find(Own.upload_error)).to_contain_text("2,601 joint states")
    upload(dashboard, tmp_path / "mix-3.json")
    expect(dashboard.find(Own.file_status)).to_contain_text("superposition in the file: 16 states")
    dashboard.press("Use this model")
    expect(dashboard.find(Own.picker)).to_have_value("mix-3")
