"""Recording work in the console, and putting it right."""

import re

import pytest
from playwright.sync_api import expect

from tests.console.test_console import MARKUP, fill_in
from tests.support.workshop import PLANT, ago, measure, mistyped_crack, worn_bearing


@pytest.fixture
def service(services):
    return services(PLANT)


def card(page, text):
    return page.get_by_role("article").filter(has_text=text)


def row(page, text):
    return page.get_by_role("row").filter(has_text=text)


def part(page, name):
    return page.get_by_role("row").filter(has=page.locator(f"[data-label=Part] :text-is('{name}')"))


def press(place, name):
    place.get_by_role("button", name=name, exact=True).click()


def tick(page, name):
    return page.get_by_role("dialog").get_by_role("checkbox", name=name, exact=True)


def last_event(service, asset):
    work = service.get("work", asset=asset)["work"]
    return [entry["event"] for entry in work if entry["event"] and entry["of"]][-1]


def test_one_part_is_replaced_and_the_other_keeps_its_wear(page, service):
    worn_bearing(service, "pump-1")
    page.goto(f"{service.url}/#/asset/pump-1")
    order = card(page, "Replace soon")
    expect(order).to_contain_text("Now: ")
    order.get_by_text("Evidence").click()
    expect(order.get_by_role("columnheader")).to_have_text(["When raised", "Now"])
    expect(part(page, "bearing").locator("[data-label=Age]")).to_have_text("59 days")

    press(order, "Record replacement")
    expect(tick(page, "bearing")).to_be_checked()
    expect(tick(page, "seal")).not_to_be_checked()
    fill_in(page, "Record")
    expect(order).to_have_count(0)
    expect(row(page, "Replaced: bearing")).to_contain_text("By day shift")
    expect(part(page, "bearing").locator("[data-label=Age]")).to_have_text(re.compile(" s$"))
    expect(part(page, "seal").locator("[data-label=Age]")).to_have_text("60 days")
    modes = service.get("assets/pump-1")["modes"]
    assert (round(modes["bearing"]["wear"]), round(modes["seal"]["wear"])) == (0, 60)

    press(row(page, "Replaced: bearing"), "Correct")
    tick(page, "The whole asset").check()
    fill_in(page, "Correct", Why="we fitted a new pump")
    expect(part(page, "seal").locator("[data-label=Age]")).to_have_text(re.compile(" s$"))


def test_a_mistyped_crack_is_corrected_and_its_order_clears(page, services, transport):
    service = services(PLANT, *transport)
    other = services(PLANT, *transport) if transport else service
    mistyped_crack(service, "shaft-1")
    page.goto(f"{other.url}/#/asset/shaft-1")
    order, dialog = card(page, "Replace soon"), page.get_by_role("dialog")
    press(order, "Correct the entry")
    expect(dialog.get_by_label("crack_mm")).to_have_value("8.4")
    dialog.get_by_label("crack_mm").fill("4.8")
    dialog.get_by_label("Your name").fill("ana")
    dialog.get_by_label("Why").fill(" ")
    press(dialog, "Correct")
    expect(dialog.get_by_role("alert")).to_contain_text("say why")
    fill_in(page, "Correct", Why=MARKUP)

    expect(order).to_have_count(0)
    wrong = row(page, "Measured crack_mm at 8.4 mm")
    expect(wrong).to_contain_text("Corrected by day shift")
    expect(wrong).to_contain_text(MARKUP)
    expect(wrong.get_by_role("button")).to_have_count(0)
    assert page.locator("main img").count() == 0

    press(row(page, "Measured crack_mm at 4.8 mm"), "Withdraw")
    fill_in(page, "Withdraw", Why="it was another shaft")
    expect(row(page, "at 4.8 mm")).to_contain_text("Withdrawn by day shift")


def test_a_doubted_measurement_is_made_again_from_its_alert(page, service):
    measure(service, "shaft-1", "crack_mm", {90: 0.0, 60: 1.0, 30: 2.0, 1: 30.0})
    page.goto(f"{service.url}/#/alerts")
    doubt, dialog = card(page, "Measure again"), page.get_by_role("dialog")
    expect(doubt.get_by_role("button", name="Correct the entry")).to_be_visible()
    press(doubt, "Measure again")
    dialog.get_by_label("crack_mm").fill("3")
    press(dialog, "Record")
    expect(page.get_by_text("There are none.")).to_be_visible()


def test_a_level_that_fell_is_answered_with_a_replacement_at_that_time(page, service):
    measure(service, "pump-1", "play", {60: 2.0, 40: 3.8, 20: 5.7, 8: 7.2, 5: 7.6, 3: 2.0, 0: 2.1})
    page.goto(f"{service.url}/#/asset/pump-1")
    question = card(page, "Was the part changed?")
    press(question, "It was changed")
    fill_in(page, "Record")
    expect(question).to_have_count(0)
    expect(card(page, "Replace soon")).to_have_count(0)
    assert last_event(service, "pump-1")["modes"] == ["bearing"]
    assert service.get("assets/pump-1")["modes"]["bearing"]["age"] == pytest.approx(3, abs=0.1)


def test_an_inspection_covers_only_the_parts_that_are_ticked(page, service):
    service.post("events", {"asset": "pump-1", "event": "replaced", "time": ago(12)})
    measure(service, "pump-1", "play", {1: 2.9})
    page.goto(f"{service.url}/#/asset/pump-1")
    dialog = page.get_by_role("dialog")
    expect(card(page, "Inspection due")).to_be_visible()
    page.get_by_role("button", name="Record X-inspection").last.click()
    dialog.get_by_label("Your name").fill("ana")
    press(dialog, "Record")
    expect(dialog.get_by_role("alert")).to_contain_text("tick at least one part")
    dialog.get_by_label("play").fill("3")
    expect(tick(page, "bearing")).to_be_checked()
    fill_in(page, "Record")
    expect(part(page, "bearing")).to_contain_text("in 10 days")
    expect(part(page, "seal")).to_contain_text("overdue")

    press(page, "Record other work")
    dialog.get_by_label("What happened?").select_option(label="Reported failed")
    tick(page, "seal").check()
    fill_in(page, "Record")
    expect(card(page, "Failed")).to_be_visible()
    assert last_event(service, "pump-1")["modes"] == ["seal"]


def test_an_asset_that_was_never_heard_from_says_so(page, service):
    page.goto(service.url)
    expect(row(page, "spare")).to_contain_text("never heard from")
    page.get_by_role("link", name="spare").click()
    expect(page.get_by_text("no reading or event has come for it")).to_be_visible()
    press(page, "Record replacement")
    tick(page, "The whole asset").check()
    fill_in(page, "Record")
    expect(part(page, "seal")).to_be_visible()


def test_an_inspection_finds_a_failure_and_the_repairs_finding_is_corrected(page, service):
    measure(service, "pump-1", "play", {1: 2.9})
    page.goto(f"{service.url}/#/asset/pump-1")
    dialog = page.get_by_role("dialog")
    press(page, "Record X-inspection")
    tick(page, "bearing").check()
    dialog.get_by_label("Does it still work?").select_option(label="It has failed")
    fill_in(page, "Record")
    expect(card(page, "an inspection found it failed")).to_be_visible()

    service.post("events", {"asset": "pump-1", "event": "repaired", "found": {"bearing": 3.5}})
    press(row(page, "Repaired. Found bearing at 3.5 mm"), "Correct")
    fill_in(page, "Correct", play="2.5", Why="misread")
    assert last_event(service, "pump-1") == {"event": "repaired", "found": {"bearing": 2.5}}
