// The page's state, and the address that holds it: #calibration=NAME&phi=0.9&gamma[snow]=1.6&target=3.8
//
// A state has the calibration, a `choice` of factors, a `pinned` one or null, the target, and the keys of the columns
// that form the groups and the abscissa. A choice has a value for each slider, and a named `set` if the sliders cannot
// state it.

const VIEW_KEYS = ["calibration", "set", "pin", "target", "shift", "group", "against"];
const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const BURST = 25; // writes in ten seconds; browsers refuse many more

export const setKey = (set) => (set.kind === "published" ? `published:${set.name}` : set.kind);

export const choiceOf = (set, frozen) => ({ values: [...set.values], set: set.onSliders && !frozen ? null : set });

const targetKey = (calibration) => (calibration.hasOneTarget ? "target" : "shift");

export const statedTarget = (calibration) => (calibration.hasOneTarget ? calibration.target : 0);

function sliderKey({ factor, group }) {
  return group === "all" && !VIEW_KEYS.includes(factor) ? factor : `${factor}[${group}]`;
}

const loosely = (key) => key.toLowerCase().replaceAll(/\s+/g, "");

/** The sliders that a key names: one, or all the groups of a factor. */
function slidersNamed(sliders, key) {
  const positions = sliders.map((_, position) => position);
  const named = (test) => positions.filter((position) => test(sliders[position]));
  const exact = named((slider) => key === slider.factor || key === `${slider.factor}[${slider.group}]`);
  const spellings = ({ group, title }) => [group, title.replaceAll(/[^,=]+ = /g, "")]; // `span = 40 ft` is `40 ft`
  const alike = named(
    (slider) =>
      key.startsWith(`${slider.factor}[`) &&
      spellings(slider).some((group) => loosely(key) === loosely(`${slider.factor}[${group}]`)),
  );
  return exact.length === 0 && alike.length === 1 ? alike : exact;
}

function readChoice(calibration, entries, unused) {
  const { sets, sliders } = calibration.model;
  const set = sets.find((each) => setKey(each) === entries.get("set"));
  if (entries.has("set") && !set) unused.push(`set=${entries.get("set")}`);
  const choice = choiceOf(set ?? calibration.proposed, calibration.frozen);
  const stated = [...entries].filter(([key]) => !VIEW_KEYS.includes(key));
  // A factor as a whole comes before its groups, which may then differ from it.
  for (const [key, text] of stated.sort(([a], [b]) => Number(a.includes("[")) - Number(b.includes("[")))) {
    const positions = slidersNamed(sliders, key);
    if (positions.length === 0 || !DECIMAL.test(text.trim()) || calibration.frozen) {
      unused.push(`${key}=${text}`);
      continue;
    }
    for (const position of positions) choice.values[position] = Number(text);
    choice.set = null;
  }
  return choice;
}

/** A pin holds the pairs of a choice, or else just the name of a set. */
const pinEntries = (text) => new URLSearchParams(text.includes("=") ? text : { set: text });

/** The state that an address asks for, and those of its parts that mean nothing here. `views` gives the defaults. */
export function readAddress(hash, calibrations, views) {
  const entries = new URLSearchParams(hash.replace(/^#/, ""));
  const unused = [];
  const take = (key, isValid, otherwise) => {
    if (entries.has(key) && !isValid(entries.get(key))) unused.push(`${key}=${entries.get(key)}`);
    return entries.has(key) && isValid(entries.get(key)) ? entries.get(key) : otherwise;
  };
  const names = calibrations.names;
  const calibration = calibrations.named(take("calibration", (name) => names.includes(name), names[0]));
  const view = views(calibration);
  const isNumber = (text) => DECIMAL.test(text.trim());
  take(calibration.hasOneTarget ? "shift" : "target", () => false);
  const state = {
    calibration,
    choice: readChoice(calibration, entries, unused),
    pinned: entries.has("pin") ? readChoice(calibration, pinEntries(entries.get("pin")), unused) : null,
    target: Number(take(targetKey(calibration), isNumber, statedTarget(calibration))),
    group: take("group", (key) => view.groupings.has(key), view.group),
    against: take("against", (key) => view.abscissae.has(key), view.against),
  };
  return { state, unused };
}

const escaped = (text) => encodeURIComponent(text).replaceAll("%5B", "[").replaceAll("%5D", "]");
const joined = (pairs) => pairs.map(([key, value]) => `${escaped(key)}=${escaped(value)}`).join("&");

function choicePairs({ model }, choice) {
  if (choice.set) return [["set", setKey(choice.set)]];
  return model.sliders.map((slider, position) => [sliderKey(slider), choice.values[position]]);
}

export function addressOf(state, view) {
  const { calibration } = state;
  const pairs = [["calibration", calibration.model.name], ...choicePairs(calibration, state.choice)];
  if (state.target !== statedTarget(calibration)) pairs.push([targetKey(calibration), state.target]);
  for (const key of ["group", "against"]) {
    if (state[key] !== view[key]) pairs.push([key, state[key]]);
  }
  if (state.pinned) pairs.push(["pin", joined(choicePairs(calibration, state.pinned))]);
  return `#${joined(pairs)}`;
}

/** A function that puts an address in the browser's bar: at once, unless a slider has been sending a flood of them. */
export function addressWriter() {
  let recent = [];
  let timer;
  const write = (hash) => {
    recent.push(performance.now());
    history.replaceState(null, "", hash);
  };
  return (hash) => {
    clearTimeout(timer);
    recent = recent.filter((time) => performance.now() - time < 10_000);
    if (recent.length < BURST) write(hash);
    else timer = setTimeout(write, 350, hash);
  };
}
