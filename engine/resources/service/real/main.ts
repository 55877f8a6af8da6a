// The entry of the gateway's thread.
import { type MessagePort, workerData } from 'node:worker_threads';
import { HeddleError } from '../../../protocol/error.ts';
import type { FromGateway, GatewayData, ToGateway } from '../../../protocol/gateway-thread.ts';
import { Gatekeeper } from './gatekeeper.ts';

const data = workerData as GatewayData<MessagePort>;
const gatekeeper = new Gatekeeper(data);

async function respond(message: ToGateway): Promise<FromGateway> {
  try {
    const answered = await (message.type === 'ask'
      ? gatekeeper.answer(message.question, message.keepsTime)
      : gatekeeper.close());
    return { type: 'answered', answered };
  } catch (error) {
    if (error instanceof HeddleError) return { type: 'failed', code: error.code, message: error.message };
    return { type: 'failed', code: 'internal', message: `The gateway failed: ${(error as Error).stack}` };
  }
}

data.port.on('message', async (message: ToGateway) => {
  data.port.postMessage(await respond(message));
  Atomics.add(data.answered, 0, 1);
  Atomics.notify(data.answered, 0);
});
