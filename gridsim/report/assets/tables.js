// Areas by groups in one year, or years by areas for one group. Returns a function that chooses its variable.
function startAreaTable() {
  const [table, variables, groups, years, columns] = ["table", "table-variable", "table-group", "table-year", "table-column"].map(byId);
  const shown = areaSets.current.columns.length === 1 ? { value: (value) => value } : {
    "change (%)": (base, other) => (other === base ? 0 : (100 * (other - base)) / Math.abs(base)),
    change: (base, other) => other - base,
    base: (base) => base,
    other: (_, other) => other,
  };

  function update(wanted) {
    const data = areaSets.current;
    offer(variables, data.variables.map((variable) => variable.name), { label: variableName });
    choose(variables, wanted);
    const variable = data.variables[variables.selectedIndex];
    offer(groups, ["", ...variable.groups], { label: (name) => (name ? spelt(name) : "each group, in one year") });
    const group = groups.selectedIndex - 1;
    years.parentElement.hidden = group >= 0;
    function valueAt(group, area, year) {
      const values = data.columns.map((_, column) => lineOf(data, variable, column, group, area)[year]);
      return values.includes(null) ? NaN : shown[columns.value](...values);
    }
    const [units, plainUnits] = columns.value.endsWith("(%)") ? ["%", "%"] : [variable.units, variable.plainUnits];
    const opening = columns.value.startsWith("change") ? "change in " : columns.value === "value" ? "" : `${columns.value} `;
    const stamp = { variable: opening + variable.name, units: plainUnits };
    if (group < 0) {
      const rows = variable.areas.map((name, area) => [name, ...variable.groups.map((_, one) => valueAt(one, area, years.selectedIndex))]);
      const name = withUnits(`${opening}${variableName(variable.name)} in ${years.value}`, units);
      fill(name, ["area", ...variable.groups.map(spelt)], rows, { year: years.value, ...stamp });
    } else {
      const rows = data.years.map((year, at) => [String(year), ...variable.areas.map((_, area) => valueAt(group, area, at))]);
      fill(withUnits(opening + ofGroup(variable.name, groups.value), units), ["year", ...variable.areas], rows, { group: groups.value, ...stamp });
    }
    for (const remark of document.querySelectorAll(".left-out")) remark.hidden = data.whole;
  }

  function fill(name, headings, rows, stamp) {
    byId("table-name").textContent = table.dataset.name = name;
    table.dataset.stamp = JSON.stringify(stamp);
    table.replaceChildren();
    const head = add(add(table, "thead"), "tr");
    headings.forEach((heading, i) => add(head, "th", heading, { scope: "col", class: i ? "number" : "" }));
    const body = add(table, "tbody");
    for (const [label, ...values] of rows) {
      const row = add(body, "tr");
      add(row, "th", label, { scope: "row" });
      for (const value of values) add(row, "td", Number.isFinite(value) ? written(value, 3) : "", { class: "number", "data-value": value });
    }
  }

  offer(years, areaSets.current.years, { first: areaSets.current.years.at(-1) });
  offer(columns, Object.keys(shown), { hideSingle: true });
  variables.onchange = groups.onchange = years.onchange = columns.onchange = () => update();
  areaSets.followers.push(update);
  update();
  return update;
}

// The columns of a table's stamp, such as its year and units, follow its first column in every row.
function downloadTable(table) {
  const stamp = JSON.parse(table.dataset.stamp);
  download(table.dataset.name, [...table.rows].map((row, index) => {
    const [first, ...rest] = [...row.cells].map((cell) => ("value" in cell.dataset ? parseFloat(cell.dataset.value) : cell.textContent));
    return [first, ...(index ? Object.values(stamp) : Object.keys(stamp)), ...rest];
  }));
}

const chooseTable = byId("table") && startAreaTable();
for (const button of document.querySelectorAll(".download")) {
  button.onclick = () => downloadTable(button.parentElement.querySelector("table"));
}
