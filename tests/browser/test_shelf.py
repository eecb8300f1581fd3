"""Two studies share a scarce material, order more, and receive it."""

from playwright.sync_api import expect

from mixdesign.studies.storage.store import Store
from tests.browser.actions import BRIEF, cell, click, fill, from_menu, go, names_stay_text, saved_study, see, upload
from tests.problems import HOSTILE, make

GUM = f"Gum {HOSTILE[1]}"


def test_two_studies_share_a_material_order_more_and_receive_it(server, visit):
    problem = make((0.01, 0.1), (), (), model="linear", step=0.01, max_runs=6)
    problem = problem.replace(ingredients=[dict(problem.ingredients[0]) | {"name": GUM}, *problem.ingredients[1:]])
    first = visit(f"{server.url}/shelf{saved_study(server, problem, name='First', **BRIEF)}")
    click(first, "Import an inventory table")
    table = f"Material;Supplier;Stock (g);Price per kg;Pack (g)\n{GUM};{HOSTILE[2]};150;20;500\n"
    upload(first, "stock.csv", table.encode(), first.get_by_role("dialog"))
    click(first, "Import it")
    expect(first.locator(".mix-table tbody tr").first).to_contain_text("150 g150 g")
    go(first, "Set-up")
    second = visit(server.url + saved_study(server, problem, name="Second", **BRIEF))
    for page in (first, second):
        page.get_by_text("Take ingredients from the shelf").click()
        click(page, "Take Gum")
        expect(cell(page, 0, "stock")).to_have_text("150 g")
        click(page, "Find designs")
        see(page, "The one to run if in doubt")

    click(first, "Choose")
    see(second, "The study 'First' holds 150 g of Gum")
    expect(second.get_by_role("button", name="Choose anyway").first).to_be_visible()
    go(second, "More stock")
    click(second, "What to buy", "tab")
    fill(second, "Budget", "15")
    click(second, "Advise me")
    click(second, "Place the order")
    see(second, "It is order 1")
    assert (
        "<td>1 × 500 g</td><td>500</td><td>g</td><td>0.02</td><td>10.00</td>" in from_menu(second, "to print").decode()
    )

    go(second, "Shelf")
    expect(second.locator(".mix-table tbody tr").first).to_contain_text("150 g by 'First'500 g")
    received = second.get_by_role("textbox", name="received (g)")
    received.fill("-3")
    click(second, "Receive")
    see(second, "negative")
    received.fill("0.2 kg")
    click(second, "Receive")
    expect(received).to_have_value("300")
    names_stay_text(second)
    go(second, "Set-up")
    expect(cell(second, 0, "stock")).to_have_text("200 g")
    with Store(server.database).shelf() as shelf:
        holding = shelf.holding(shelf.called(GUM))
    assert (holding.on_hand, holding.held, holding.on_order) == (350, 150, 300)
