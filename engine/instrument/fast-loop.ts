import { HOOKS, LIVE, PREFIX } from '../protocol/module.ts';
import type { Node } from './ast.ts';
import { elementSite } from './elements.ts';
import type { Emitter } from './emitter.ts';
import { KernelPrinter, type Loop, type Naming, NotKernel, type Place } from './kernel.ts';

// Counting in memory, and a call that might be made, cost a tight loop several times its own work. So in a live run a
// kernel gets a second copy, which counts in a variable and has no calls. It runs turns for as long as they certainly
// need no token and fit in the quantum, and leaves the others to the ordinary copy, so the counts are the same.

const [LEFT, DONE, READY, COST, MOST, TURN, LOOP, RESULT] = 'left done ready cost most turn loop result'
  .split(' ')
  .map((name) => PREFIX + name);

const of = (part: 'span' | 'data' | 'from' | 'to' | 'key' | 'cost', place: number): string =>
  `${PREFIX}${part}${place}`;

/** Code for the top of a loop's body that runs as many turns as it can. Empty unless the loop is a kernel. */
export function fastTurns(emitter: Emitter, node: Node): string {
  const { checks } = emitter.unit;
  if (checks === undefined || (node.type !== 'ForStatement' && node.type !== 'WhileStatement')) return '';
  try {
    return build(emitter, node, checks === 'inline');
  } catch (error) {
    if (error instanceof NotKernel) return '';
    throw error;
  }
}

function build(emitter: Emitter, loop: Loop, checked: boolean): string {
  const naming: Naming = {
    element(at, key) {
      const place = printer.places[at];
      if (!checked || place.key === undefined) return `${place.view}[${key}]`;
      return `${of('data', at)}[${of('key', at)}]`;
    },
    count: (at, accesses) => (checked ? `${LEFT}-=${accesses}*${of('cost', at)}` : '0'),
    break: `{${DONE}=true;break ${LOOP}}`,
    continue: `break ${TURN};`,
    return: (value) => `{const ${RESULT}=${value};${HOOKS}.ticksLeft=${LEFT};return ${RESULT}}`,
  };
  const printer: KernelPrinter = new KernelPrinter(emitter.scopes, loop, naming);
  const body = printer.statement(loop.body);
  const update = printer.clause(loop.type === 'ForStatement' ? loop.update : null);
  const test = printer.clause(loop.test);
  const outside = [...printer.numbers, ...printer.views.keys()];
  const confusable = outside.some((name) => printer.declared.has(name)) || printer.declared.has('Math');
  if (confusable || [...printer.views.keys()].some((name) => printer.numbers.has(name))) throw new NotKernel();

  const premises = [
    `${HOOKS}.ticksLeft>0`,
    ...[...printer.numbers].map((name) => `(typeof ${name}==="number"||typeof ${name}==="boolean")`),
    ...[...printer.mathFunctions].map((name) => `Math.${name}===${LIVE}.math.${name}`),
    ...[...printer.views].map(([name, use]) => `${LIVE}.isNumeric(${name},${elementSite(emitter, use)})`),
  ];
  const places = checked ? printer.places : [];
  const total = (share: (place: Place) => number): string =>
    ['1', ...places.map((place, at) => `${share(place)}*${of('cost', at)}`)].join('+');
  const fits = [`${LEFT}>=${MOST}`, ...places.map(turnCheck)].join('&&');
  const keys = places.map((place, at) => (place.key === undefined ? '' : `const ${of('key', at)}=${place.key};`));
  // A variable that is not initialised yet throws, and the ordinary copy may never have used it.
  return (
    `{let ${READY}=false;try{${READY}=${premises.join('&&')}}catch{}if(${READY}){` +
    places.map((place, at) => openSpan(emitter, place, at)).join('') +
    `const ${COST}=${total(({ certain }) => certain)},${MOST}=${total(({ most }) => most)};` +
    `let ${LEFT}=${HOOKS}.ticksLeft|0,${DONE}=false;` +
    `${LOOP}:for(;;){${keys.join('')}if(!(${fits}))break;${LEFT}-=${COST};${TURN}:{${body}}${update};` +
    `if(!${test}){${DONE}=true;break}}` +
    `${HOOKS}.ticksLeft=${LEFT};if(${DONE})break}}`
  );
}

/** Asks which indices around the first one may be used with no further check. */
function openSpan(emitter: Emitter, { node, view, key, writes }: Place, at: number): string {
  const span = of('span', at);
  const parts = (['data', 'from', 'to', 'cost'] as const).map((part) => `${of(part, at)}=${span}.${part}`);
  return `const ${span}=${LIVE}.span(${view},${key ?? 0},${elementSite(emitter, node)},${writes}),${parts};`;
}

/** An index that cannot be known in advance will do only if the view is private. */
function turnCheck(place: Place, at: number): string {
  if (place.key === undefined) return `${of('cost', at)}===0`;
  const key = of('key', at);
  return `(${key}|0)===${key}&&${key}>=${of('from', at)}&&${key}<${of('to', at)}`;
}
