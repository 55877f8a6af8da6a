// Prints what has a stand-in because Heddle does not know it, or with `functions`, every function of Node that there is.
const { builtinModules, isBuiltin } = require('node:module');

const namesOf = (owner) =>
  owner === null || owner === Object.prototype || owner === Function.prototype
    ? []
    : [...Object.getOwnPropertyNames(owner), ...namesOf(Object.getPrototypeOf(owner))];
const peek = (owner, name) => {
  try {
    return owner[name];
  } catch {}
};

// All stand-ins share their source.
const source = String(process._kill);
const isStandIn = (value) => typeof value === 'function' && Function.prototype.toString.call(value) === source;
const holdsOnlyStandIns = (value) => {
  if (typeof value !== 'object' || value === null) return false;
  const functions = namesOf(value).map((name) => peek(value, name));
  return functions.some(isStandIn) && functions.every((each) => typeof each !== 'function' || isStandIn(each));
};

const modules = [...builtinModules, 'node:test', 'node:test/reporters', 'node:sea', 'node:sqlite'].filter(isBuiltin);
const owners = Object.fromEntries(modules.map((name) => [name.replace('node:', ''), require(name)]));
for (const name of ['globalThis', 'Atomics', 'WebAssembly', 'performance', 'navigator', 'Temporal']) {
  if (name in globalThis) owners[name] = globalThis[name];
}
if (owners.Temporal) owners['Temporal.Now'] = owners.Temporal.Now;

const found = new Set();
for (const [label, owner] of Object.entries(owners)) {
  if (process.argv[2] === 'functions') {
    for (const name of namesOf(owner)) if (typeof peek(owner, name) === 'function') found.add(`${label}.${name}`);
  } else if (isStandIn(owner) || holdsOnlyStandIns(owner)) found.add(label);
  else {
    for (const name of namesOf(owner)) {
      const value = peek(owner, name);
      if (isStandIn(value) || holdsOnlyStandIns(value)) found.add(`${label}.${name}`);
    }
  }
}
console.log(JSON.stringify([...found].sort()));
