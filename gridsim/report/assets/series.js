// The values of one column of a variable, in time.
function lineOf(data, variable, column, group, area) {
  const start = (group * variable.areas.length + area) * data.years.length;
  return variable.lines[column].slice(start, start + data.years.length);
}

// The set of areas that the map, the series and the table show. Each menu of sets chooses for all three.
const areaSets = {
  current: DATA.sets[0],
  followers: [],
  start() {
    const menus = document.querySelectorAll("select.set");
    for (const menu of menus) {
      offer(menu, DATA.sets.map((set) => set.name), { label: setName, hideSingle: true });
      menu.onchange = () => {
        this.current = DATA.sets[menu.selectedIndex];
        menus.forEach((other) => (other.value = menu.value));
        this.followers.forEach((follow) => follow());
      };
    }
  },
};

// Run the menus of a section, for the table that `source` gives. `draw` is given a function that makes the
// chosen plot from a table, and the choice. Returns a function that chooses, as far as there are such names.
function startMenus(id, source, draw) {
  const [variables, groups, areas] = ["variable", "group", "area"].map((part) => byId(`${id}-${part}`));
  function plotOf(table) {
    const variable = table.variables.find((one) => one.name === variables.value);
    const [group, area] = [variable?.groups.indexOf(groups.value), variable?.areas.indexOf(areas.value)];
    if (!(group >= 0 && area >= 0)) return null;
    const lines = table.columns.map((name, column) => ({ name, values: lineOf(table, variable, column, group, area) }));
    return { x: table.years, lines, units: variable.units, plainUnits: variable.plainUnits, axis: table.monthly ? "month" : "year" };
  }
  function update(wanted = {}) {
    offer(variables, source().variables.map((variable) => variable.name), { label: variableName });
    choose(variables, wanted.variable);
    const variable = source().variables[variables.selectedIndex];
    offer(groups, variable.groups, { first: DATA.lead, label: spelt, hideSingle: variable.groups[0] === "all" });
    choose(groups, wanted.group);
    offer(areas, variable.areas, { label: (name) => areaName(name, source()) });
    if (wanted.area !== undefined) areas.value = variable.areas.includes(wanted.area) ? wanted.area : "all";
    draw(plotOf, { variable: variables.value, group: groups.value, area: areas.value });
  }
  variables.onchange = groups.onchange = areas.onchange = () => update();
  update();
  return update;
}

const ofGroup = (variable, group) => variableName(variable) + (group === "all" ? "" : `, ${spelt(group)}`);

function startSeries(id, source) {
  return startMenus(id, source, (plotOf, chosen) => {
    drawFigure(id, `${ofGroup(chosen.variable, chosen.group)}: ${areaName(chosen.area, source())}`, plotOf(source()), chosen);
  });
}

// A forcing has no natural zero, so its years are drawn on a scale that takes in its seasons.
function drawForcing(plotOf) {
  const [run, seasons] = [plotOf(DATA.forcing), DATA.seasons && plotOf(DATA.seasons)];
  const values = (plot) => plot.lines.flatMap((line) => line.values);
  const include = [...values(run), ...(seasons ? values(seasons) : [])];
  const steady = run.lines.every(({ values }) => values.every((value) => Math.abs(value - values[0]) <= 1e-6 * Math.abs(value)));
  byId("forcing").parentElement.hidden = Boolean(seasons) && steady;
  byId("seasons").parentElement.hidden = !seasons;
  byId("forcing-remark").textContent = steady && run.x.length > 1 ? "Its mean is the same in every year." : "";
  drawChart(byId("forcing"), { ...run, include });
  if (seasons) drawChart(byId("seasons"), { ...seasons, include });
}

function drawResponse(response, index) {
  const lines = [{ name: response.name, values: response.factor }];
  const plot = { x: response.x, lines, units: "", axis: "number", across: response.across, include: [0, 1] };
  drawChart(byId(`response-${index}`), { ...plot, band: response.met, marks: response.known ?? [] });
}

areaSets.start();
const chooseSeries = startSeries("series", () => areaSets.current);
areaSets.followers.push(chooseSeries);
const chooseMonths = DATA.months && startSeries("months", () => DATA.months);
if (DATA.forcing) startMenus("forcing", () => DATA.forcing, drawForcing);
DATA.responses.forEach(drawResponse);
