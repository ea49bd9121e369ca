// Paper can neither unfold nor scroll: open the options, and print a wide table in parts.

const COLUMNS_ON_PAPER = 9; // beside the first, which every part repeats

function partOf(table, start) {
  const part = table.cloneNode(true);
  for (const row of part.rows) {
    const cells = [...row.cells];
    row.replaceChildren(cells[0], ...cells.slice(start, start + COLUMNS_ON_PAPER));
  }
  part.classList.add("part");
  for (const row of part.rows) row.hidden = false;
  return part;
}

addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("details")) details.open = true;
  for (const table of document.querySelectorAll(".records:only-child")) {
    const columns = table.rows[0].cells.length;
    if (columns <= COLUMNS_ON_PAPER + 1) continue;
    for (let start = 1; start < columns; start += COLUMNS_ON_PAPER) table.parentNode.append(partOf(table, start));
  }
});

addEventListener("afterprint", () => document.querySelectorAll(".part").forEach((part) => part.remove()));
