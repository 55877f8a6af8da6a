import { RECORDER } from '../../protocol/module.ts';
import { GUEST_RESOURCES } from '../../resources/guests.ts';
import type { Studied, Study } from '../../wire/study.ts';
import { onReset } from '../core/link.ts';
import { addArrayMethods } from '../inspect/collections.ts';
import { recorder } from '../inspect/recorder.ts';
import { type MemoryReader, Rerun } from '../inspect/rerun.ts';
import { addConstant } from '../loader/runtime.ts';
import { loading } from '../loader/units.ts';
import { runThread } from './thread.ts';

let onStart: (() => void) | undefined;

/** From here on, this host runs only the detailed instrumentation, to answer questions about threads. */
function becomeStudying(): void {
  loading.detailed = true;
  addConstant(RECORDER, recorder);
  addArrayMethods();
  onReset(() => onStart?.());
}

/** Runs a thread again to answer a question about it. `clean` says whether the host can be used afterwards. */
export function study({ tape, question }: Study, memory: MemoryReader): { studied: Studied; clean: boolean } {
  if (!loading.detailed) becomeStudying();
  const rerun = new Rerun(tape.answers, question, memory, GUEST_RESOURCES);
  onStart = () => rerun.start();
  const clean = runThread(tape.thread, tape.launch, rerun.link);
  rerun.finish();
  if (rerun.failure) throw rerun.failure;
  const { finding, requests, fingerprint } = rerun;
  return { studied: { finding, requests, fingerprint }, clean };
}
