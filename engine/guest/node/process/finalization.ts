import { callable, invalidType } from '../../core/errors.ts';

type Moment = 'exit' | 'beforeExit';

/** `process.finalization`. Nothing is ever collected, so every callback that is still registered is called. */
export function createFinalization(process: NodeJS.Process): object {
  let registered: { target: unknown; moment: Moment; callback: (target: unknown, moment: Moment) => void }[] = [];
  const listening = new Set<Moment>();
  const finish = (moment: Moment): void => {
    const due = registered.filter((each) => each.moment === moment);
    registered = registered.filter((each) => each.moment !== moment);
    for (const { target, callback } of due) callback(target, moment);
  };
  const registrar = (moment: Moment) => (target: unknown, callback: unknown) => {
    if (Object(target) !== target) throw invalidType('obj', 'of type object', target);
    registered.push({ target, moment, callback: callable(callback, 'fn') });
    if (!listening.has(moment)) process.on(moment as 'exit', () => finish(moment));
    listening.add(moment);
  };
  return {
    register: registrar('exit'),
    registerBeforeExit: registrar('beforeExit'),
    unregister(target: unknown) {
      registered = registered.filter((each) => each.target !== target);
    },
  };
}
