// A long list starts folded on a screen. Without scripts, and on paper, it is whole.
const SHOWN_ROWS = 10;

for (const list of document.querySelectorAll(".folds")) {
  const rows = list.querySelectorAll("tbody tr").length;
  if (rows <= SHOWN_ROWS + 2) continue;
  const button = add(list, "button", { type: "button", class: "new unfold" });
  const fold = (folded) => {
    list.classList.toggle("folded", folded);
    button.setAttribute("aria-expanded", !folded);
    button.textContent = folded ? `Show all ${formatUnits(rows)}` : `Show only the first ${SHOWN_ROWS}`;
  };
  button.onclick = () => {
    fold(!list.classList.contains("folded"));
    if (list.classList.contains("folded")) list.scrollIntoView();
  };
  fold(true);
}

for (const button of document.querySelectorAll(".print")) {
  button.hidden = false;
  button.onclick = () => print();
}
