/**
 * Node has four threads for every call that can block, and the I2C and SPI transfers need one of them. So whatever
 * else can take seconds waits in a lane, and the saves and chores together are narrower than that.
 */
type Lane = <T>(work: () => Promise<T>) => Promise<T>;

function lane(width: number): Lane {
  const waiting: (() => void)[] = [];
  let busy = 0;
  return async (work) => {
    if (busy < width) busy++;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else busy--;
    }
  };
}

export const saveLane = lane(2);
/** For the log, the panel's files and looking up host names. */
export const choreLane = lane(1);
/** For the kernel's sensors that have only inputs. */
export const sensorLane = lane(1);
