"""Reads a page as a person would."""


def table(page, description):
    rows = page.get_by_label(description, exact=True).locator("tbody tr, tfoot tr")
    return rows.evaluate_all("rows => rows.map(r => [...r.cells].map(c => c.textContent.trim()))")
