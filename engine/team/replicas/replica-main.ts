// The entry of a replica's process.
import { askedInputs, takeOrders } from '../../child/parent.ts';
import type { ReplicaOrder } from './protocol.ts';
import { ReplicaRun } from './replica-run.ts';

let run: ReplicaRun;

await takeOrders((order: ReplicaOrder) => {
  switch (order.type) {
    case 'begin':
      run = new ReplicaRun(order.brief, order.course, askedInputs(order.brief.inputs));
      return;
    case 'apply':
      if (order.corrupt) run.corrupt();
      return run.apply(order.entry);
    case 'retune':
      return run.retune(order.retuning);
    case 'package':
      return run.packageFailure(order.stdin, order.out);
  }
});
