const { stat } = require('node:fs/promises');
const { concatMap, from, interval, last, map, mergeMap, switchMap, take, timer, toArray, zip } = require('rxjs');

const lookUp = (query) => from(stat(__filename)).pipe(map(() => query));
const typed = zip(from(['h', 'he', 'hed']), interval(2)).pipe(map(([query]) => query));

zip(
  typed.pipe(switchMap(lookUp), last()),
  typed.pipe(concatMap(lookUp), toArray()),
  timer(0, 1).pipe(take(3), mergeMap(lookUp, 2), toArray()),
).subscribe(([latest, ordered, merged]) => console.log(latest, ordered.join(), merged.sort().join()));
