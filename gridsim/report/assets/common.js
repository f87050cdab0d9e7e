// Names come from users' files, so they are only ever set as text, never as markup.
const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const SPELLINGS = new Map(Object.entries(DATA.spellings));
const spelt = (name) => SPELLINGS.get(name) ?? String(name);
const inWords = (name) => name.replaceAll("_", " ");
// "numbers_age_4" and "fishing_mortality_at_age_age_4" both end in "at age 4".
const variableName = (name) => inWords(name).replace(/(?: at age)? age (?=\d)/, " at age ").replace(/ (at|by) (\w+) \2 /, " $1 $2 ").replace(/^predation prey /, "predation on ");
const areaName = (name, set) => (name === "all" ? "whole region" : /^\d+$/.test(name) ? `${set.name === "zones" ? "zone" : "area"} ${name}` : name);
const setName = (name) => (name === "zones" ? "model zones" : name);
const withUnits = (text, units) => (units ? `${text} (${units})` : text);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function add(parent, tag, text = "", attributes = {}) {
  const child = document.createElementNS(parent.namespaceURI, tag);
  child.textContent = text;
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  return parent.appendChild(child);
}

// Fill a menu, keeping its choice if that is still there, and else taking `first`.
// A menu with nothing to choose is hidden.
function offer(menu, names, { first, label = String, hideSingle = false } = {}) {
  const chosen = [menu.value, String(first)].find((name) => names.map(String).includes(name));
  menu.replaceChildren(...names.map((name) => new Option(label(name), name)));
  if (chosen !== undefined) menu.value = chosen;
  menu.parentElement.hidden = names.length === 1 && (hideSingle || names[0] === "");
}

// Choose a name in a menu, if it is there.
function choose(menu, name) {
  if ([...menu.options].some((option) => option.value === name)) menu.value = name;
}

// Formats are slow to make, and a table has thousands of numbers.
const FORMATS = [{ maximumFractionDigits: 0 }, ...[1, 2, 3, 4, 5, 6, 7].map((digits) => ({ maximumSignificantDigits: digits }))].map((options) => new Intl.NumberFormat("en", options));

function written(value, digits = 4) {
  if (value === null || !Number.isFinite(value)) return "no value";
  const size = Math.abs(value);
  const text = size !== 0 && (size < 1e-4 || size >= 1e12)
    ? Number(value.toPrecision(digits)).toExponential()
    : FORMATS[size >= 10 ** digits ? 0 : digits].format(value + 0);
  return text.replace(/^-/, "−");
}

function roundTicks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= most * 1.0001);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

// `spoken` is for keyboard users, whose screen reader cannot see the tip.
function showTip(x, y, value, place, spoken = false) {
  const tip = byId("tip");
  byId("tip-value").textContent = value;
  byId("tip-place").textContent = place;
  if (spoken) byId("spoken").textContent = `${value}, ${place}`;
  tip.hidden = false;
  tip.spoken = spoken;
  tip.style.left = `${scrollX + Math.max(0, Math.min(x + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${scrollY + Math.min(y + 14, innerHeight - tip.offsetHeight)}px`;
}

function hideTip() {
  byId("tip").hidden = true;
}

// A tap moves the focus after it has shown its tip, so a loss of focus hides only the keyboard's.
function hideSpokenTip() {
  if (byId("tip").spoken) hideTip();
}

// A tip that the keyboard asked for outlasts the scrolling that comes with a change of focus.
// A finger leaves as soon as it has tapped, so its tip stays until the next touch.
function hidePointerTip(event) {
  if (!byId("tip").spoken && event.pointerType !== "touch") hideTip();
}
addEventListener("scroll", hidePointerTip);
addEventListener("pointerdown", hideTip, { capture: true });

// Numbers are written unrounded. As in gridsim's other files, text that a spreadsheet would run gets an apostrophe.
function csvCell(value) {
  if (typeof value !== "string") return Number.isFinite(value) ? String(Number(value.toPrecision(9))) : "";
  const risky = /^(\s*[=+@-]|[\t\r])/.test(value) && !/^[+-]?\d+\.?\d*$/.test(value);
  const text = (risky ? "'" : "") + value;
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function download(name, rows) {
  const lines = rows.map((row) => `${row.map(csvCell).join(",")}\n`);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  link.download = `${name.normalize("NFKC").replace("%", "percent").toLowerCase().match(/[\p{L}\p{N}]+/gu).join("-")}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
