// The list of tags with its search, and the links from every table's names to the map.

/** A tag's name, as a button that shows it on the map. */
function tagButton(tag, show) {
  if (!tag.at) return tag.name;
  const button = Object.assign(element("button", "link", tag.name), { type: "button", title: "Show on the map" });
  button.addEventListener("click", () => show(tag));
  return button;
}

class TagList {
  /** `show` is called with the tag whose name was clicked. */
  constructor({ tags, most, headings }, show) {
    Object.assign(this, { tags, most, headings, show, chosen: null, rows: new Map() });
    const byName = new Map(tags.map((tag) => [tag.name, tag]));
    this.detailRows = [];
    for (const table of document.querySelectorAll(".records[data-tag-column]")) {
      for (const row of table.tBodies[0].rows) {
        const cell = row.cells[table.dataset.tagColumn];
        const tag = byName.get(cell.textContent);
        if (!tag) continue;
        cell.replaceChildren(tagButton(tag, show));
        this.detailRows.push([row, tag]);
      }
    }
    for (const id of ["search", "troubled"]) byId(id).addEventListener("input", () => this.filter());
    byId("tag-filters").hidden = false;
    this.filter();
  }

  filter() {
    const words = byId("search").value.toLowerCase().split(/\s+/);
    const troubledOnly = byId("troubled").checked;
    const matches = (tag) => {
      const text = [tag.name, tag.status, tag.why, tag.link].join(" ").toLowerCase();
      const isFound = words.every((word) => text.includes(word)) || words.join() === tag.cells[0];
      return isFound && !(troubledOnly && tag.mark === "plain");
    };
    const found = new Set(this.tags.filter(matches));
    this.rows = new Map([...found].slice(0, this.most).map((tag) => [tag, this.rowOf(tag)]));
    byId("tag-list").tBodies[0].replaceChildren(...this.rows.values());
    for (const [row, tag] of this.detailRows) row.hidden = !found.has(tag);
    const [listed, all] = [this.rows.size, this.tags.length].map((count) => count.toLocaleString("en"));
    byId("tag-count").textContent = listed === all ? "" : `Listed: ${listed} of ${all} tags.`;
    this.mark(this.chosen);
  }

  rowOf(tag) {
    const cells = tag.cells.map((text, column) => element("td", "", column === 1 ? tagButton(tag, this.show) : text));
    cells.forEach((cell, column) => {
      if (column > 2 && cell.textContent !== tag.why) cell.dataset.heading = this.headings[column]; // for a phone
    });
    return element("tr", tag.mark, ...cells);
  }

  /** Highlight a tag's row in every table. */
  mark(tag) {
    this.chosen = tag;
    for (const [each, row] of this.rows) row.classList.toggle("chosen", each === tag);
    for (const [row, each] of this.detailRows) row.classList.toggle("chosen", each === tag);
  }

  clear() {
    byId("search").value = "";
    byId("troubled").checked = false;
    this.filter();
  }

  /** Scroll to a tag's row, whatever the search was hiding. */
  reveal(tag) {
    if (!this.rows.has(tag)) this.clear();
    if (!this.rows.has(tag)) {
      byId("search").value = tag.cells[0] || tag.name;
      this.filter();
    }
    this.mark(tag);
    this.rows.get(tag).scrollIntoView({ block: "center" });
    this.rows.get(tag).querySelector("button").focus({ preventScroll: true });
  }
}
