/** The manual's menus. It gives no presets: these describe a 100 kVA, 400 V, 60 Hz machine, with every action None. */
import type { Details } from '../builders.ts';
import type { Row } from '../table.ts';
import { R_START, T_START } from './points.ts';
import { choice, counted, doubled, FLAGGED, flag, integer, menu, real } from './rows.ts';

const ACTIONS = doubled('None|Alarm|Inhibit|Trip|Both|Force Field Current|Force Open Loop');
const TRANSFERS = doubled(
  'Maintain Process Value|Setting = 0%|Setting = 50%|Setting = 100%|Setting = Nominal|Not Change Setpoint|Preset',
);
const OUTPUTS = doubled('Start|FAR|FCX|Alarm|Trip');
const MANUAL_AUTO = counted('Manual|Auto|Locked');
const ENABLE = ['Disable', 'Enable'];
const INVERSE = ['Normal', 'Inverse'];
const percent: Details = { unit: '%' };
const flaggedPercent: Details = { ...FLAGGED, unit: '%' };
const tenths: Details = { unit: 's', scale: 0.1 };
const flaggedIn = (unit: string): Details => ({ ...FLAGGED, unit });

/** In the order of their actions from %R101, and of their delays from %R178. */
const TWELVE = [
  'Under Voltage',
  'Over Voltage',
  'Under Frequency',
  'Over Frequency',
  'Under Excitation',
  'Over Excitation',
  'Over Lead',
  'Over Lag',
  'Under Current',
  'Over Current',
  'Under Power',
  'Over Power',
];

const actions = (): Row[] => [
  ...TWELVE.map((name, index) => choice(101 + index, `${name} Action`, ACTIONS)),
  choice(113, 'Motoring Action', ACTIONS),
  choice(116, 'Inadvertent Energization Action', ACTIONS),
  choice(114, 'Exciter Over Temperature Action', ACTIONS),
  choice(118, 'Field Over Temperature Action', ACTIONS),
  choice(115, 'External Fail Action', ACTIONS),
  choice(99, 'Field Loss Action', ACTIONS),
  choice(119, 'Field Short Circuit Action', ACTIONS),
  choice(117, 'Lost of Control Action', ACTIONS),
];

const modes = (): Row[] => [
  choice(
    123,
    'Regulation Mode',
    doubled('Voltage|Power Factor|KVAR|Volts/Hz|Volt/PF|Volt/VAR|Volt/PF/Hz|Volt/VAR/Hz'),
    FLAGGED,
  ),
  choice(131, 'Manual to Auto Transfer', TRANSFERS, FLAGGED),
  choice(132, 'Auto to Manual Transfer', TRANSFERS, FLAGGED),
  choice(124, 'Output Parameter', {
    0: 'None',
    ...doubled(
      'Setting Scale|Excitation Current|Line Voltage|Line Current|Power Factor|Line KVA|Line KVAR|Line Frequency|Set after Range|Set Final|Control Value|Field Voltage|Field Temperature',
    ),
  }),
  choice(125, 'Up Down Start Mode', doubled('0% of Range|50% of Range|100% of Range|Last Value|Nominal|Preset Scale')),
  choice(154, 'Soft Start', { 0: 'Disable', ...doubled('Slow|Medium|Fast') }, FLAGGED),
  choice(136, 'Force Channel', counted('CH1 (PSP)|CH2 (SSP)')),
  flag(151, 3, 'Under Excitation Limit Flag'),
  flag(151, 4, 'Over Excitation Limit Flag'),
  flag(151, 5, 'Lead Limit Flag'),
  flag(151, 6, 'Lag Limit Flag'),
  flag(151, 8, 'Adjust Range', ['+/- 20%', '+/- 100%']),
  choice(128, 'Operation Mode', counted('Automatic|Manual Field Current|Manual Open Loop'), FLAGGED),
  choice(138, 'PSP to SSP', counted('No Change|Preset')),
  choice(139, 'SSP to PSP', counted('No Change|Preset')),
  flag(151, 9, 'Volts/Hz Start Point', ENABLE),
  flag(151, 11, 'Line Current Compensation', ENABLE),
  choice(
    133,
    'FCX Mode',
    doubled('Delay|Switch|Switch + Delay|Load|Switch + Load|Delay + Load|Delay + Load + Switch'),
    FLAGGED,
  ),
  flag(152, 7, 'Power Mode', ['Generator', 'Auxiliary']),
  choice(159, 'Mute Mode', MANUAL_AUTO),
  choice(160, 'Reset Mode', MANUAL_AUTO),
  choice(703, 'Setting Mode', counted('Up/Down Only|Keyboard Only|Up/Down + Keyboard|Set 1'), FLAGGED),
  flag(152, 8, 'Power Factor Sensing Mode', ['Internal', 'External']),
  flag(773, 1, 'Channel', ['Single', 'Double']),
  choice(134, 'Digital Output 1', OUTPUTS),
  choice(135, 'Digital Output 2', OUTPUTS, { preset: 8 }),
  choice(137, 'Digital Output 3', OUTPUTS, { preset: 16 }),
  choice(
    156,
    'Control Input',
    doubled(
      'Mute/Reset|Force Open Loop|Force Field Current|Follow Field Voltage|Internal Hot Backup|External Hot Backup|Follow Set Point|Enable PSS',
    ),
    FLAGGED,
  ),
  real(913, 'Analog Output Scale Min', 0, 90, 0, percent),
  real(915, 'Analog Output Scale Max', 10, 100, 100, percent),
  flag(151, 13, 'VAR Limit'),
  flag(151, 14, 'Load Angle Limit'),
  flag(151, 15, 'PSS Enable'),
  flag(151, 16, 'PSS Signal Polarity', INVERSE),
  real(233, 'PSS Signal Compound', 0, 100, 0, percent),
];

const delay = (point: number, name: string): Row => integer(point, name, 1, 10000, 10, tenths);

const delays = (): Row[] => [
  ...TWELVE.map((name, index) => delay(178 + index, `${name} Delay`)),
  delay(190, 'FCX Delay'),
  delay(191, 'Exciter Over Temperature Delay'),
  delay(195, 'Field Over Temperature Delay'),
  delay(192, 'External Fail Delay'),
  delay(194, 'Lost of Control Delay'),
  delay(193, 'Inadvertent Energization Delay'),
  delay(198, 'Motoring Delay'),
  delay(196, 'Auto Mute Time'),
  delay(197, 'Auto Reset Time'),
  integer(199, 'Trip Pulse Time', 0, 10000, 0, { ...tenths, note: '0 is until reset' }),
  integer(200, 'Field Loss Time', 0, 10000, 10, { ...tenths, note: '0 is never' }),
  integer(177, 'Follow Time', 0, 1000, 10, { ...tenths, aliases: ['Over Excitation Boost Time'] }),
];

const limits = (): Row[] => [
  real(235, 'Under Voltage Trip', 0, 100, 80, flaggedPercent),
  real(237, 'Over Voltage Trip', 100, 180, 120, flaggedPercent),
  real(239, 'Under Frequency Trip', 10, 100, 90, flaggedPercent),
  real(241, 'Over Frequency Trip', 100, 200, 110, flaggedPercent),
  real(203, 'Under Excitation Limit', 0, 100, 30, flaggedPercent),
  real(207, 'Over Excitation Limit', 70, 300, 120, flaggedPercent),
  real(205, 'Under Excitation Trip', 0, 100, 20, flaggedPercent),
  real(209, 'Over Excitation Trip', 70, 300, 150, flaggedPercent),
  real(211, 'Over Lag Limit', 0, 0.99, 0.7),
  real(215, 'Over Lead Limit', 0, 0.99, 0.9),
  real(213, 'Over Lead Trip', 0, 0.99, 0.8),
  real(217, 'Over Lag Trip', 0, 0.99, 0.6),
  real(243, 'Under Current Trip', 0, 100, 10, flaggedPercent),
  real(245, 'Over Current Trip', 70, 200, 120, flaggedPercent),
  real(247, 'Under Power Trip', 0, 100, 10, flaggedPercent),
  real(249, 'Over Power Trip', 70, 200, 120, flaggedPercent),
  real(201, 'Power Factor Read Point', 0, 100, 0, percent),
  real(251, 'Build Up Point', 0, 100, 20, percent),
  real(219, 'Droop Rate', 0, 10, 0, percent),
  real(221, 'Compound Rate', 0, 10, 0, percent),
  integer(344, 'Limiting PID P Gain', 0, 9999, 10, { scale: 0.1 }),
  integer(345, 'Limiting PID D Time', 0, 9999, 0, { scale: 0.1 }),
  integer(346, 'Limiting PID I Rate', 0, 9999, 10, { scale: 0.1 }),
  real(223, 'Line Current Compensation Rate', 0, 15, 0, flaggedPercent),
  real(229, 'V/Hz Operation Point', 0, 15, 0, flaggedPercent),
  flag(152, 16, 'Power Factor Polarity', INVERSE, FLAGGED),
  real(227, 'Max Field Temperature', 25, 200, 130, flaggedIn('°C')),
  real(257, 'VAR Limit Percent', 0, 100, 100, flaggedPercent),
  real(433, 'Polar Angle Limit', 0, 90, 70, flaggedIn('°')),
  real(231, 'Follow Span', 0, 20, 5, percent),
];

/** PID 2's registers are 20 above PID 1's, but for the integral rate. */
function pid(n: 1 | 2): Row[] {
  const at = 280 + 20 * n;
  return [
    integer(at + 2, `Dead Band PID ${n}`, 0, 1000, 0),
    flag(at + 11, 14, `Derivative Sensitivity PID ${n}`, ['Normal', 'Reduced']),
    flag(at + 11, 13, `Integral Clamping PID ${n}`),
    integer(at + 4, `Proportional Gain PID ${n}`, 0, 32767, 100, { scale: 0.01 }),
    integer(at + 5, `Derivative Time PID ${n}`, 0, 32767, 0, { scale: 0.01, unit: 's' }),
    integer(369 + 10 * n, `Integral Rate PID ${n}`, 0, 32767, 1000, flaggedIn('r/1000 s')),
    integer(at + 10, `Minimum Slew Time PID ${n}`, 0, 1000, 0, {
      unit: 's',
      aliases: n === 1 ? ['Limiting PID Slew Time'] : undefined,
    }),
    flag(at + 11, 11, `Derivative Term PID ${n}`, ['Error', 'Process Value']),
    integer(at + 9, `Clamping Low PID ${n}`, 0, 32000, 0),
    integer(at + 8, `Clamping High PID ${n}`, 0, 32000, 32000),
  ];
}

function calibration(name: string, zero: number, scale: number): Row[] {
  return [real(zero, `${name} Zero`, -1000, 1000, 0), real(scale, `${name} Scale`, 0, 9.9999, 1)];
}

const calibrations = (): Row[] => [
  ...calibration('Line Voltage', 971, 951),
  ...calibration('Line Current', 973, 953),
  ...calibration('Field Current', 975, 955),
  ...calibration('Field Voltage', 977, 961),
  real(959, 'Set 1 Calibration', -10, 10, 1),
  real(957, 'Scale Shift PID 1', -50, 50, 0, flaggedPercent),
  real(967, 'Scale Shift PID 2', -50, 50, 0, flaggedPercent),
];

const nominals = (): Row[] => [
  real(401, 'Nominal Generator KVA', 0.1, 9999999, 100, flaggedIn('kVA')),
  real(419, 'Nominal Line Frequency', 1, 999, 60, flaggedIn('Hz')),
  real(421, 'Nominal Generator Power Factor', 0.1, 1, 0.8, FLAGGED),
  real(403, 'Nominal Line Voltage', 10, 99999, 400, flaggedIn('V')),
  real(405, 'Sensing Transformer Input Voltage', 10, 99999, 400, flaggedIn('V')),
  real(407, 'Sensing Transformer Output Voltage', 10, 256, 115, flaggedIn('V')),
  real(409, 'Nominal Line Current', 10, 99999, 144, flaggedIn('A')),
  real(411, 'Line Current Transformer Input', 10, 99999, 200, flaggedIn('A')),
  real(413, 'Line Current Transformer Output', 0.01, 10, 5, flaggedIn('A')),
  real(415, 'Nominal Field Current', 1, 9999, 10, flaggedIn('A')),
  real(417, 'Field Current Transducer Rate', 0.01, 999.99, 20, flaggedIn('A/5 V')),
  real(423, 'Excitation Transformer', 5, 2500, 220, flaggedIn('V')),
  real(425, 'Nominal Field Voltage', 1, 2000, 100, flaggedIn('V')),
  real(427, 'Field Voltage Transducer Rate', 5, 2500, 200, flaggedIn('V/10 V')),
  real(435, 'Field Resistance', 0, 10000, 10, flaggedIn('ohm')),
  real(431, 'Field Synchronous Reactance', 0, 1000, 2, flaggedIn('ohm')),
  real(429, 'Field Current with No Load', 1, 10000, 4, flaggedIn('A')),
];

const command: Details = { role: 'command' };

const clock = (): Row[] => [
  integer(655, 'New Year', 2000, 2100, 2000, command),
  integer(654, 'New Month', 1, 12, 1, command),
  integer(653, 'New Day', 1, 31, 1, command),
  integer(652, 'New Hour', 1, 24, 24, command),
  integer(651, 'New Minute', 0, 59, 0, command),
];

const special = (): Row[] => [
  flag(151, 10, 'Polar Angle Limit Mode', ['With Excitation', 'With Power Factor']),
  real(1371, 'Polar Angle Limit Calibration', 0, 10, 1),
  ...[1, 2, 3].map((n) => integer(287 + 20 * n, `PID ${n} Bias`, -32000, 32000, 0)),
  flag(152, 13, 'PID 1 Clamp Mode', ['Manual', 'Automatic']),
  flag(152, 14, 'PID 2 Clamp Mode', ['Manual', 'Automatic'], { note: 'The manual calls this PID 1 too' }),
  flag(152, 1, 'Bridge Type', ['IGBT', 'Thyristor']),
  real(929, 'Power Factor Reading Calibration', 0, 10, 1, FLAGGED),
  real(931, 'Frequency Reading Calibration', 0, 10, 1, FLAGGED),
];

/** The settings that would need a regulator, or that the manual gives no law for: as %R numbers, with a bit or a last. */
const STORED_ONLY =
  '151.9-16 152.1-14 154 177 221 223 229 231 233 257 302-389 423 429 431 433 435 773.1 957 959 967 1371';

function isStoredOnly({ address, bit }: Row): boolean {
  const point = address - R_START + 1;
  return STORED_ONLY.split(' ').some((entry) => {
    const [, whole, first, last = first] = /^(?:(\d+)\.)?(\d+)(?:-(\d+))?$/.exec(entry) as string[];
    const number = whole ? (point === Number(whole) ? (bit as number) + 1 : 0) : point;
    return number >= Number(first) && number <= Number(last);
  });
}

export function settingRows(): Row[] {
  return allSettings().map((row) =>
    isStoredOnly(row) ? { ...row, note: ['Stored only', row.note].filter(Boolean).join('; ') } : row,
  );
}

function allSettings(): Row[] {
  return [
    ...menu('01 Actions', actions()),
    ...menu('02 Modes', modes()),
    ...menu('03 Delays', delays()),
    ...menu('04 Limits and Rates', limits()),
    ...menu('05 PID Calibration', [...pid(1), ...pid(2)]),
    ...menu(
      '06 Filter Calibration',
      [361, 363, 365, 367, 368, 369].map((point, i) => integer(point, `Filter ${i + 1}`, 0, 99, 0, FLAGGED)),
    ),
    ...menu('07 Custom Calibration', calibrations()),
    ...menu('10 Set Nominal', nominals()),
    ...menu('11 Set Points', [
      real(761, 'Primary Set Point', 0, 100, 50, percent),
      real(763, 'Secondary Set Point', 0, 100, 50, percent),
    ]),
    ...menu('12 PID Auto Tune', [
      {
        space: 'coil',
        address: T_START + 119,
        name: 'PID Auto Tune',
        choices: counted('Do Nothing|Start'),
        ...command,
      },
    ]),
    ...menu('14 Set Clock', clock()),
    ...menu('Special Functions', special()),
    ...menu('Commands', [
      flag(11, 11, 'Apply Flagged Parameters', undefined, command),
      flag(1, 5, 'Mute/Reset Command', undefined, command),
    ]),
  ];
}
