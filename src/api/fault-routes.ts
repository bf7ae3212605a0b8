import { planFault } from '../config/fault-plan.ts';
import { ConfigError, describePath, UsageError } from '../text/errors.ts';
import { LIMITS } from '../text/limits.ts';
import { HttpError } from './guard.ts';
import type { Call, Handlers } from './route.ts';

/** Takes one fault or a list of them; all, or none. */
async function addFaults(call: Call, replacing: boolean): Promise<unknown> {
  const [{ faultSchema }, { validate }] = await Promise.all([
    import('../config/schema.ts'),
    import('../text/validate.ts'),
  ]);
  const { faults, plan } = call.box;
  const given = [await call.body()].flat();
  if (given.length + (replacing ? 0 : faults.list().length) > LIMITS.faults)
    throw new UsageError(`there can be ${LIMITS.faults} faults`);
  try {
    const plans = given.map((each) => planFault(validate(faultSchema, each), plan.units, []));
    if (replacing) faults.remove();
    for (const each of plans) faults.add(each);
  } catch (error) {
    throw error instanceof ConfigError
      ? new UsageError(`${describePath(error.path) || 'a fault'}: ${error.message}`)
      : error;
  }
  return faults.list();
}

export const FAULTS: Handlers<undefined> = {
  GET: ({ box }) => box.faults.list(),
  POST: (call) => addFaults(call, false),
  PUT: (call) => addFaults(call, true),
  DELETE: ({ box }) => {
    box.faults.remove();
    return [];
  },
};

export const ONE_FAULT: Handlers<string> = {
  DELETE: ({ box }, id) => {
    if (!box.faults.remove(Number(id)))
      throw new HttpError(404, 'there is no fault with that id; GET /api/faults lists them');
    return box.faults.list();
  },
};
