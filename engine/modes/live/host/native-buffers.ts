import { KINDS, type Kind } from '../../../guest/memory/element.ts';
import {
  NativeBytes,
  NativeSharedArrayBuffer,
  nativeAtomics,
  nativeClone,
  readText,
  type TypedArray,
  writeText,
} from '../../../guest/memory/native.ts';
import { weighed } from '../../../guest/memory/pressure.ts';
import type { Memory, MemoryOwner } from '../../../guest/memory/traffic.ts';
import type { BufferId } from '../../../protocol/names.ts';
import type { Cell } from '../../../protocol/request.ts';
import { type ElementType, fromScalar, type Scalar, toScalar, WIDTH } from '../../../protocol/scalar.ts';
import type { AccessCall, RequestResult } from '../../modelled/operation.ts';
import { grainCount } from '../../modelled/sharing-table.ts';
import type { Attachments, Storage } from '../messages.ts';

const kindOf = (type: ElementType): Kind => Object.values(KINDS).find((kind) => kind.type === type) as Kind;
const NativeWords = Int32Array;
const copyBytes = Uint8Array.prototype.set;

/** One thread's hold on a buffer's native memory. */
export class Backing {
  readonly entries: Int32Array | undefined;
  readonly #views: Partial<Record<ElementType, TypedArray>> = {};

  constructor(readonly storage: Storage) {
    this.entries = storage.table && new NativeWords(storage.table);
  }

  peek({ type, offset }: Cell): Scalar {
    return toScalar(this.#view(type)[offset / WIDTH[type]]);
  }

  /** Whoever may make an access is alone with its bytes, and hand-offs order it against the others. */
  perform(call: AccessCall): RequestResult {
    const { bytes } = this.storage;
    if (call.kind === 'loadBytes') return { answer: readText(bytes, call.offset, call.length, 'latin1') };
    if (call.kind === 'storeBytes') {
      writeText(bytes, call.offset, call.bytes, 'latin1');
      return { answer: null };
    }
    const view = this.#view(call.type);
    const index = call.offset / WIDTH[call.type];
    const before = toScalar(view[index]);
    if (call.kind === 'load' || (call.kind === 'compareExchange' && before !== call.expected)) {
      return { answer: before, before, after: before };
    }
    const value = fromScalar(call.type, call.value);
    if (call.kind === 'update') nativeAtomics[call.operator](view as Int32Array, index, value as number);
    else if (call.kind === 'store' || call.kind === 'compareExchange') view[index] = value;
    else call satisfies never;
    return { answer: call.kind === 'store' ? null : before, before, after: toScalar(view[index]) };
  }

  #view(type: ElementType): TypedArray {
    const { bytes } = this.storage;
    this.#views[type] ??= new (kindOf(type).Native)(bytes, 0, Math.floor(bytes.byteLength / WIDTH[type]));
    return this.#views[type];
  }
}

/**
 * Keeps shared buffers in native memory. In `turns` the program's own buffers are that memory. In the other modes
 * they are copies, as on the machine, so that no built-in can reach the shared bytes unless the mode admits it.
 */
export class NativeBuffers implements MemoryOwner {
  current: Memory | undefined;
  readonly #backings = new WeakMap<SharedArrayBuffer, Backing>();
  readonly #mentioned = new Map<BufferId, Storage>();
  #arrived: Attachments = [];
  #last: { memory: Memory; backing: Backing } | undefined;
  /** Is told of each buffer that the thread shares. */
  onShare: (storage: Storage) => void = () => {};

  constructor(
    readonly direct: boolean,
    /** Undefined if the mode has no sharing table. */
    private readonly grain: number | undefined,
  ) {}

  /** Starts on a new thread. */
  begin(attachments: Attachments): void {
    this.current = undefined;
    this.#last = undefined;
    this.dropMentions();
    this.receive(attachments);
  }

  backingOf(memory: Memory): Backing {
    if (this.#last?.memory !== memory) this.#last = { memory, backing: this.#backings.get(memory.standIn) as Backing };
    return this.#last.backing;
  }

  /** The memory of the request that is being made. */
  get backing(): Backing {
    return this.backingOf(this.current as Memory);
  }

  adopt({ id, standIn }: Memory): void {
    const size = standIn.byteLength;
    const bytes = this.direct ? standIn : weighed(new NativeSharedArrayBuffer(size));
    if (!this.direct) copyBytes.call(new NativeBytes(bytes), new NativeBytes(standIn));
    const table = this.grain === undefined ? undefined : new NativeSharedArrayBuffer(4 * grainCount(size, this.grain));
    const storage = { id, bytes, table };
    this.#backings.set(standIn, new Backing(storage));
    this.onShare(storage);
  }

  mention(memory: Memory): void {
    this.#mentioned.set(memory.id, this.backingOf(memory).storage);
  }

  /** The buffers that `text` names. A getter may send a message while another is being made, so the rest are kept. */
  attachmentsFor(text: string): Attachments {
    if (this.#mentioned.size === 0) return [];
    const attachments = [...this.#mentioned.values()].filter(
      ({ id }) => text.includes(`${id}"`) || text.includes(`${id}\\`),
    );
    for (const { id } of attachments) this.#mentioned.delete(id);
    return attachments;
  }

  /** Between two tasks, whatever is still mentioned was in a message that was never sent. */
  dropMentions(): void {
    if (this.#mentioned.size > 0) this.#mentioned.clear();
  }

  /** Takes the buffers of the message that is about to be decoded. */
  receive(attachments: Attachments): void {
    this.#arrived = attachments;
  }

  standInFor(id: BufferId): SharedArrayBuffer {
    const storage = this.#arrived.find((other) => other.id === id) as Storage;
    const standIn = this.direct ? nativeClone(storage.bytes) : new NativeSharedArrayBuffer(storage.bytes.byteLength);
    this.#backings.set(standIn, new Backing(storage));
    return standIn;
  }
}
