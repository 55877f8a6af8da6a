function merge(target, source) {
  for (const key in source) {
    if (typeof source[key] === 'object') merge(target[key], source[key]);
    else target[key] = source[key];
  }
}

console.log({}.admin);
merge({}, JSON.parse('{"__proto__":{"admin":true}}'));
setTimeout(() => {});
setImmediate(() => {});
