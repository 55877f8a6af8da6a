import { combine } from '../../protocol/arithmetic.ts';
import type { Cell, RequestOf } from '../../protocol/request.ts';
import { answerOffset } from '../../protocol/request.ts';
import { type Scalar, WIDTH } from '../../protocol/scalar.ts';
import type { Access } from '../../protocol/trace.ts';
import type { State } from '../state.ts';
import type { LinkedStep } from '../step.ts';
import { readElement, writeBytes, writeElement } from './elements.ts';
import { emptyPages, type Pages } from './pages.ts';

export function peek(state: State, cell: Cell): Scalar {
  return readElement(state.pages(cell.buffer), cell.offset, cell.type);
}

function access(cell: Cell, atomic: boolean, reads: boolean, writes: boolean, before: Scalar, after: Scalar): Access {
  return { buffer: cell.buffer, offset: cell.offset, length: WIDTH[cell.type], atomic, reads, writes, before, after };
}

/** No state has this epoch, so pages that belong to it are copied before they are written. */
const NO_EPOCH = -1;

/** Many runs pass through one `share`, and its contents may be megabytes. */
const firstPages = new WeakMap<object, Pages>();

export function share(state: State, request: RequestOf<'share'>): void {
  let pages = firstPages.get(request);
  if (pages === undefined) {
    pages = emptyPages(request.size, NO_EPOCH);
    for (const [offset, bytes] of request.runs) writeBytes(pages, offset, bytes);
    firstPages.set(request, pages);
  }
  state.buffers = state.buffers.set(request.buffer, pages, state.epoch);
}

export function load(state: State, step: LinkedStep, cell: Cell, atomic: boolean): Scalar {
  const value = peek(state, cell);
  step.access = access(cell, atomic, true, false, value, value);
  return value;
}

function write(state: State, cell: Cell, before: Scalar, after: Scalar): void {
  if (before !== after) writeElement(state.editPages(cell.buffer), cell.offset, cell.type, after);
}

export function store(state: State, step: LinkedStep, request: RequestOf<'store'>): void {
  const before = peek(state, request);
  write(state, request, before, request.value);
  step.access = access(request, request.atomic, false, true, before, request.value);
}

export function update(state: State, step: LinkedStep, request: RequestOf<'update'>): Scalar {
  const before = peek(state, request);
  const after = combine(request.type, request.operator, before, request.value);
  write(state, request, before, after);
  step.access = access(request, true, true, true, before, after);
  return before;
}

export function compareExchange(state: State, step: LinkedStep, request: RequestOf<'compareExchange'>): Scalar {
  const before = peek(state, request);
  const succeeds = before === request.expected;
  const after = succeeds ? request.value : before;
  write(state, request, before, after);
  step.access = access(request, true, true, succeeds, before, after);
  return before;
}

function bulkAccess(buffer: string, offset: number, length: number, writes: boolean): Access {
  return { buffer, offset, length, atomic: false, reads: !writes, writes, before: undefined, after: undefined };
}

/** What the request would be answered. */
export function peekBytes(state: State, { buffer, offset, length, until }: RequestOf<'loadBytes'>): string {
  const bytes = state.readBytes(buffer, offset, length);
  if (until === undefined) return bytes;
  const { element, backwards } = until;
  let at = backwards ? bytes.lastIndexOf(element) : bytes.indexOf(element);
  while (at > 0 && at % element.length !== 0) {
    at = backwards ? bytes.lastIndexOf(element, at - 1) : bytes.indexOf(element, at + 1);
  }
  if (at < 0) return bytes;
  return backwards ? bytes.slice(at) : bytes.slice(0, at + element.length);
}

export function loadBytes(state: State, step: LinkedStep, request: RequestOf<'loadBytes'>): string {
  const bytes = peekBytes(state, request);
  const length = request.until ? bytes.length : request.length;
  step.access = bulkAccess(request.buffer, answerOffset(request, bytes), length, false);
  return bytes;
}

export function storeBytes(state: State, step: LinkedStep, request: RequestOf<'storeBytes'>): void {
  step.access = bulkAccess(request.buffer, request.offset, request.bytes.length, true);
  writeBytes(state.editPages(request.buffer), request.offset, request.bytes);
}
