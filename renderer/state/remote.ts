import { useEffect, useState } from 'react';
import type { Api, Problem } from '../../server/contract/index.ts';
import { api, toProblem, useConnection } from './connection.ts';
import { Latest } from './latest.ts';

type Argument<Name extends keyof Api> = Parameters<Api[Name]>[0];
type Result<Name extends keyof Api> = Awaited<ReturnType<Api[Name]>>;

export interface Remote<T> {
  /** While a newer answer is on its way, this is the previous one, so that panels do not flash. */
  readonly data: T | undefined;
  readonly problem: Problem | undefined;
  readonly pending: boolean;
}

/** The answer to a call, fetched again when its argument or `revision` changes. A null argument asks nothing. */
export function useRemote<Name extends keyof Api>(
  name: Name,
  argument: Argument<Name> | null,
  revision: unknown = null,
): Remote<Result<Name>> {
  const epoch = useConnection((connection) => connection.epoch);
  const key = argument === null ? null : JSON.stringify([argument, revision, epoch]);
  const [queue] = useState(() => new Latest());
  const [answer, setAnswer] = useState<{ key?: string; data?: Result<Name>; problem?: Problem }>({});

  useEffect(() => {
    if (key === null) {
      queue.run(async () => setAnswer({}));
      return;
    }
    const call = api[name] as (argument: unknown) => Promise<Result<Name>>;
    queue.run(() =>
      call(JSON.parse(key)[0]).then(
        (data) => setAnswer({ key, data }),
        (error) => setAnswer({ key, problem: toProblem(error) }),
      ),
    );
  }, [name, key, queue]);

  if (key === null) return { data: undefined, problem: undefined, pending: false };
  return { data: answer.data, problem: answer.problem, pending: answer.key !== key };
}
