import { APPLY, MODULE, PREFIX, RECORDER } from '../protocol/module.ts';
import {
  type FunctionNode,
  isAnonymous,
  isFunction,
  keyName,
  type Member,
  type Node,
  type NodeOf,
  nextToken,
  propertyName,
} from './ast.ts';
import { accessor } from './calls.ts';
import { Element, isChecked, spellAssignment } from './elements.ts';
import type { Emitter, Temp } from './emitter.ts';
import { awaited } from './rewrite.ts';

type Activation = FunctionNode | NodeOf<'Program'>;

/** A variable or property, ready to be read and written any number of times. `setup` is empty or ends in a comma. */
interface Place {
  readonly setup: string;
  readonly read: string;
  write(value: string): string;
}

/** Evaluates where it stands. It also keeps every variable in scope alive, so that the debugger can see it. */
const EVALUATOR = `${PREFIX}code=>eval(${PREFIX}code)`;
const LONGEST_NAME = 48;
const NO_STOP = new Set<Node['type']>([
  'BlockStatement',
  'EmptyStatement',
  'FunctionDeclaration',
  'ImportDeclaration',
  'ExportAllDeclaration',
  'TryStatement',
  'LabeledStatement',
]);

/**
 * The detailed instrumentation: calls of the recorder, woven into the ordinary code. It adds no site, tick or request.
 * A place in the source is passed as the unit's id and an offset.
 */
export class Tracer {
  /** The variable that stands for the current instance of each scope that is being emitted. */
  readonly #instances = new Map<Node, string>();
  readonly #names = new Map<Node, string>();
  readonly #scopesWithState = new Set<Node>();
  #frame = '';
  #depth = 0;

  constructor(private readonly emitter: Emitter) {
    for (const binding of emitter.scopes.references.values()) {
      if (binding?.captured && binding.assigned) this.#scopesWithState.add(binding.scope.node);
    }
  }

  /** The body of a function or file, which `build` makes. */
  activation(node: Activation, build: () => string): string {
    const outer = this.#frame;
    const frame = `${PREFIX}frame${this.#depth++}`;
    this.#frame = frame;
    this.#instances.set(node, frame);
    if (isFunction(node) && node.body) this.#instances.set(node.body, frame);
    const body = build();
    this.#frame = outer;
    this.#depth--;
    const name = JSON.stringify(isFunction(node) ? (node.id?.name ?? this.#names.get(node) ?? '') : '');
    const entry = isFunction(node)
      ? `enter(${this.#where(node)},${name},${node.async && !node.generator})`
      : `enterFile(${this.emitter.id},${EVALUATOR})`;
    return `var ${frame}=${RECORDER}.${entry};${body};${RECORDER}.leave(${frame});`;
  }

  /** Code for the start of a block. Each pass through a block has variables of its own. */
  block(node: Node): string {
    if (node.type !== 'BlockStatement' || !this.#scopesWithState.has(node)) return '';
    const instance = this.emitter.freshName();
    this.#instances.set(node, instance);
    return `const ${instance}=${RECORDER}.instance();`;
  }

  /** Code to run before a statement, or before the expression that is an arrow function's body. */
  line(node: Node): string {
    const isExport = node.type === 'ExportNamedDeclaration' || node.type === 'ExportDefaultDeclaration';
    const shown = isExport ? node.declaration : node;
    if (!shown || NO_STOP.has(shown.type)) return '';
    return `${this.emitter.at(node.start)}${RECORDER}.line(${this.#frame},${node.start})?.(${EVALUATOR});`;
  }

  /** Code to run where a function may go on after an `await` or a `yield` that shows no value. */
  resumed(): string {
    return `${RECORDER}.resume(${this.#frame});`;
  }

  /** A value on its way out of the function. */
  result(value: string): string {
    return `${RECORDER}.leave(${this.#frame},${value})`;
  }

  /** Code to run when another module reads the variable `name`. */
  exporting(name: string): string {
    return `${RECORDER}.exporting(${PREFIX}frame0,"${name}");`;
  }

  /** A call. `operands` are its callee, receiver and argument list. */
  call(node: NodeOf<'CallExpression'>, operands: string, at: string): string {
    const { callee } = node;
    const method = callee.type === 'MemberExpression' ? callee : undefined;
    const subject = method ? `,${this.#where(node)},${this.#text(method.object)}` : '';
    return `${at}${APPLY}(...${RECORDER}.call(${this.#frame},[${operands}]${subject}))`;
  }

  /** Reads a member of `object`, which is the code of its object. */
  read(node: Member, object: string): string {
    return this.emitter.withTemps((temp) => {
      const { setup, read } = this.#member(node, object, temp);
      return `(${setup}${read})`;
    });
  }

  /** The detailed code of a node, or undefined if the ordinary code will do. */
  rewrite(node: Node): string | undefined {
    const { emitter } = this;
    this.#noteName(node);
    switch (node.type) {
      case 'Identifier':
        return emitter.scopes.targets.has(node) ? undefined : (this.#variable(node)?.read ?? this.#imported(node));
      case 'MemberExpression':
        if (emitter.scopes.targets.has(node) || node.object.type === 'Super') return undefined;
        return this.read(node, emitter.value(node.object));
      case 'AssignmentExpression':
        // An assignment to a variable names an anonymous function.
        if (node.left.type === 'Identifier' && isAnonymous(node.right)) return undefined;
        return this.#changing(node.left, (place, temp) => {
          const value = temp();
          return spellAssignment(node.operator, place.read, emitter.value(node.right), value, place.write(value));
        });
      case 'UpdateExpression':
        return this.#changing(node.argument, (place, temp) => {
          const [value, result] = [temp(), temp()];
          const updated = node.prefix ? node.operator + value : value + node.operator;
          return `${value}=${place.read},${result}=${updated},${place.write(value)},${result}`;
        });
      case 'UnaryExpression':
        if (node.operator !== 'delete') return undefined;
        return node.argument.type === 'MemberExpression' ? this.#remove(node.argument) : this.#verbatim(node);
      case 'AwaitExpression': {
        const operand = `${RECORDER}.suspend(${this.#frame},${awaited(emitter, node)})`;
        return ` ${RECORDER}.resume(${this.#frame},${emitter.at(node.start)}await ${operand})`;
      }
      case 'YieldExpression':
        if (node.delegate) return undefined;
        return ` ${RECORDER}.proceed(${this.#frame},yield ${this.#yielded(node.argument)})`;
      case 'ReturnStatement':
        if (!node.argument) return `${RECORDER}.leave(${this.#frame});return`;
        return `return ${this.result(emitter.value(node.argument))}`;
      default:
        return undefined;
    }
  }

  #yielded(argument: Node | null): string {
    return `${RECORDER}.pause(${this.#frame}${argument ? `,${this.emitter.value(argument)}` : ''})`;
  }

  #verbatim(node: NodeOf<'UnaryExpression'>): string | undefined {
    return node.argument.type === 'Identifier' ? this.emitter.slice(node.start, node.end) : undefined;
  }

  /** Remembers what the source calls a function that has no name of its own. */
  #noteName(node: Node): void {
    let named: [Node | null, string | undefined] | undefined;
    if (node.type === 'VariableDeclarator') named = [node.init, keyName(node.id, false)];
    else if (node.type === 'AssignmentExpression') {
      const { left } = node;
      named = [node.right, left.type === 'MemberExpression' ? propertyName(left) : keyName(left, false)];
    } else if (node.type === 'Property' || node.type === 'MethodDefinition' || node.type === 'PropertyDefinition') {
      named = [
        node.value,
        node.key.type === 'PrivateIdentifier' ? `#${node.key.name}` : keyName(node.key, node.computed),
      ];
    }
    if (named?.[0] && named[1] && isFunction(named[0])) this.#names.set(named[0], named[1]);
  }

  #changing(target: Node, build: (place: Place, temp: Temp) => string): string | undefined {
    const variable = this.#variable(target);
    const isMember = target.type === 'MemberExpression' && target.object.type !== 'Super';
    if (!variable && !isMember) return undefined;
    return this.emitter.withTemps((temp) => {
      const place = variable ?? this.#member(target as Member, this.emitter.value((target as Member).object), temp);
      return `(${place.setup}${build(place, temp)})`;
    });
  }

  /** Only a variable that changes, and that several functions use, can be shared between tasks. */
  #variable(node: Node): Place | undefined {
    const binding = this.emitter.scopes.references.get(node);
    if (!binding?.captured || !binding.assigned || binding.kind === 'import') return undefined;
    const instance = this.#instances.get(binding.scope.node);
    if (instance === undefined) return undefined;
    const name = this.emitter.slice(node.start, node.end);
    const report = (write: boolean, value: string): string =>
      `(${RECORDER}.variable(${write},${instance},"${binding.name}",${value},${this.#where(node)}))`;
    return { setup: '', read: report(false, name), write: (value) => report(true, `${name}=${value}`) };
  }

  #imported(node: Node): string | undefined {
    const binding = this.emitter.scopes.references.get(node);
    const index = binding ? this.emitter.live.get(binding) : undefined;
    if (index === undefined) return undefined;
    const read = `(${RECORDER}.exporting(),${this.emitter.at(node.start)}${MODULE}.read(${index}))`;
    return `(${RECORDER}.imported(${read},${this.#where(node)}))`;
  }

  #member(node: Member, object: string, temp: Temp): Place {
    const { emitter } = this;
    const report = (write: boolean, holder: string, key: string, value: string): string =>
      `${RECORDER}.property(${write},${holder},${key},${value},${this.#where(node)},${this.#text(node.object)})`;
    const operator = nextToken(emitter.source, node.end);
    if (node.computed) {
      const element = Element.of(emitter, node, temp, { object, hold: true });
      const checked = isChecked(emitter, node);
      const assign = (value: string): string =>
        checked ? element.write(value, operator) : `${element.native}${emitter.at(operator)}=${value}`;
      return {
        setup: element.setup,
        read: report(false, element.object, element.key, checked ? element.read() : element.native),
        write: (value) => report(true, element.object, element.key, assign(value)),
      };
    }
    const holder = temp();
    const key = JSON.stringify(`${node.property.type === 'PrivateIdentifier' ? '#' : ''}${node.property.name}`);
    const native = holder + accessor(emitter, node);
    return {
      setup: `${holder}=${object},`,
      read: report(false, holder, key, native),
      write: (value) => report(true, holder, key, `${native}${emitter.at(operator)}=${value}`),
    };
  }

  #remove(node: Member): string | undefined {
    const { emitter } = this;
    if (node.object.type === 'Super') return undefined;
    return emitter.withTemps((temp) => {
      const [holder, key, result] = [temp(), temp(), temp()];
      const name = node.computed ? emitter.value(node.property) : JSON.stringify(propertyName(node));
      const report = `${RECORDER}.property(true,${holder},${key},void 0,${this.#where(node)},${this.#text(node.object)})`;
      return `(${holder}=${emitter.value(node.object)},${key}=${name},${result}=delete ${holder}[${key}],${report},${result})`;
    });
  }

  #where(node: Node): string {
    return `${this.emitter.id},${node.start}`;
  }

  #text({ start, end }: Node): string {
    const text = this.emitter.source.slice(Math.max(start, end - LONGEST_NAME), end).replace(/\s+/g, ' ');
    return JSON.stringify(end - start > LONGEST_NAME ? `…${text}` : text);
  }
}
