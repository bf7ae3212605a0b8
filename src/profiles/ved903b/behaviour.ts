import { type Behaviour, type ModbusFunction, OnBroadcast } from '../../core/behaviour.ts';
import { Space } from '../../core/device.ts';
import { REPLY_ADDRESS } from '../../core/exchange.ts';
import { Exception } from '../../core/protocol.ts';
import type { Unit } from '../../core/unit.ts';
import { Tally } from '../../hal/channels.ts';
import type { Options } from '../table.ts';
import { Calendar } from './calendar.ts';
import { Faults } from './faults.ts';
import { History } from './history.ts';
import { Input, Measurements } from './measurements.ts';
import { Memory } from './memory.ts';
import { bit, K_START, R, T_START, TIME_FIELDS } from './points.ts';
import { protections } from './protections.ts';
import { Status } from './status.ts';

/** The manual says "some milliseconds". */
const APPLY_MS = 50;
/** There is no loop to tune; this is only long enough for a master to meet the busy state. */
const AUTO_TUNE_MS = 1000;
const IDLE = -1;
const CONTROL_INPUT_MUTES = 1;

const getSlaveAddress: ModbusFunction = {
  code: 65,
  writes: false,
  onBroadcast: OnBroadcast.Answer,
  dataLength: 0,
  run(unit, exchange) {
    if (exchange.broadcast) exchange.reply[REPLY_ADDRESS] = unit.address;
    if (exchange.dataLength !== 0) return Exception.IllegalValue;
    exchange.put(unit.address);
    return Exception.None;
  },
};

export function behaviour(unit: Unit, options: Options, wallClock: () => number): Behaviour {
  const registers = unit.registers;
  const channels = unit.channels;
  const memory = new Memory(unit);
  const calendar = new Calendar(memory, wallClock);
  const history = new History(unit, memory, calendar);
  const measured = new Measurements(memory, channels, options.transformers === 'presets');
  const faults = new Faults(unit, memory, history, protections(memory, measured, channels));
  const status = new Status(unit, memory, measured, faults);
  const inactive = channels.find('inactive');
  const inactivityMs = 1000 * (options.inactivitySeconds as number);
  const autoTune = T_START + 119;
  /** %I5, %K7 and %K6, with what each does as it becomes 1. */
  const keys = [
    { address: 4, act: () => faults.muteOrReset(), was: false },
    { address: K_START + 6, act: () => faults.mute(), was: false },
    { address: K_START + 5, act: () => faults.reset(), was: false },
  ];
  let appliesAt = IDLE;
  let tunedAt = IDLE;
  let lastScan = 0;
  let presses = 0;
  let wasAsked = true;
  let askedAt = 0;

  function isSet(space: Space, address: number): boolean {
    return (registers.cells[registers.cellAt(space, address)] & registers.maskAt(space, address)) !== 0;
  }

  function takeCommands(): void {
    if (appliesAt === IDLE && memory.get(R.Apply) & bit(11)) appliesAt = unit.now + APPLY_MS;
    if (tunedAt === IDLE && isSet(Space.Coil, autoTune)) tunedAt = unit.now + AUTO_TUNE_MS;
    if (memory.get(R.Commands) & bit(5)) faults.muteOrReset();
    memory.setBits(R.Commands, bit(5), false);
    for (let i = 0; i < keys.length; i++) {
      const isOn = isSet(Space.Discrete, keys[i].address);
      if (isOn && !keys[i].was) keys[i].act();
      keys[i].was = isOn;
    }
  }

  function finishCommands(): void {
    if (appliesAt !== IDLE && unit.now >= appliesAt) {
      appliesAt = IDLE;
      memory.setBits(R.Apply, bit(11), false);
      memory.adoptAll();
    }
    if (tunedAt !== IDLE && unit.now >= tunedAt) {
      tunedAt = IDLE;
      registers.setBits(registers.cellAt(Space.Coil, autoTune), registers.maskAt(Space.Coil, autoTune), false);
    }
  }

  function showInactivity(): void {
    channels.values[inactive] = inactivityMs && !wasAsked && unit.now - askedAt >= inactivityMs ? 1 : 0;
  }

  return {
    functions: [getSlaveAddress],
    start() {
      lastScan = unit.now;
      presses = channels.tally(Input.MuteReset, Tally.Count);
      memory.setBits(R.Apply, bit(11), false);
      memory.adoptAll();
      calendar.start(unit.now);
      faults.start();
    },
    scan() {
      finishCommands();
      calendar.tick(unit.now);
      measured.update();
      faults.scan(channels.isActive(Input.Start));
      const pressed = channels.tally(Input.MuteReset, Tally.Count);
      if (pressed !== presses && memory.setting(R.ControlInput) === CONTROL_INPUT_MUTES) faults.muteOrReset();
      presses = pressed;
      status.update();
      history.pass(unit.now - lastScan, status.isExcited);
      lastScan = unit.now;
      if (wasAsked) askedAt = unit.now;
      wasAsked = false;
      showInactivity();
    },
    beforeWrite: () => (appliesAt === IDLE && tunedAt === IDLE ? Exception.None : Exception.Busy),
    afterWrite(first, last) {
      memory.adopt(first, last, false);
      if (first < memory.cell(R.ClockMinute + TIME_FIELDS) && last >= memory.cell(R.ClockMinute))
        calendar.set(unit.now);
      takeCommands();
      measured.update();
      status.update();
    },
    afterRequest(exchange) {
      if (!exchange.broadcast) wasAsked = true;
      showInactivity();
    },
    stop: () => unit.saver.soon(),
  };
}
