/** The points that the behaviour uses, by their numbers in the manual: %R101 is 101. */

/** The wire address of %R1. */
export const R_START = 3000;
export const T_START = 6000;
export const K_START = 5000;

export enum R {
  Commands = 1,
  Apply = 11,
  FaultFlags = 20,
  MoreFaultFlags = 30,
  RegulationMode = 123,
  OutputParameter = 124,
  StartMode = 125,
  OperationMode = 128,
  OperatingStatus = 129,
  ForceStatus = 130,
  ToAutoTransfer = 131,
  ToManualTransfer = 132,
  FcxMode = 133,
  DigitalOutput1 = 134,
  DigitalOutput2 = 135,
  ForceChannel = 136,
  DigitalOutput3 = 137,
  ToSecondary = 138,
  ToPrimary = 139,
  MainVariable = 143,
  Modes = 151,
  MoreModes = 152,
  Factors = 153,
  Statuses = 155,
  ControlInput = 156,
  LimitStatus = 157,
  MuteMode = 159,
  ResetMode = 160,
  FcxDelay = 190,
  AutoMuteTime = 196,
  AutoResetTime = 197,
  TripPulseTime = 199,
  PowerFactorReadPoint = 201,
  UnderExcitationLimit = 203,
  OverExcitationLimit = 207,
  LagLimit = 211,
  LeadLimit = 215,
  DroopRate = 219,
  BuildUpPoint = 251,
  NominalKva = 401,
  NominalVoltage = 403,
  SensingInput = 405,
  SensingOutput = 407,
  NominalCurrent = 409,
  CurrentTransformerInput = 411,
  CurrentTransformerOutput = 413,
  NominalFieldCurrent = 415,
  FieldCurrentRate = 417,
  NominalFrequency = 419,
  NominalPowerFactor = 421,
  NominalFieldVoltage = 425,
  FieldVoltageRate = 427,
  MaxFieldTemperature = 227,
  MemoryTimes = 501,
  MemoryEvents = 571,
  /** Then hour, day, month and year. */
  ClockMinute = 651,
  State = 701,
  ActualMode = 702,
  SettingMode = 703,
  SetValue = 705,
  FinalSetting = 709,
  SettingSource = 717,
  PrimarySetPoint = 761,
  SecondarySetPoint = 763,
  PowerFactorAngle = 775,
  ActualVariable = 777,
  Complement = 779,
  FieldVoltage = 821,
  LineCurrent = 825,
  FieldCurrent = 827,
  PowerFactor = 829,
  LineFrequency = 831,
  FieldTemperature = 857,
  LineVoltage = 863,
  Kva = 865,
  Kvar = 867,
  Kw = 869,
  OutputScaleMin = 913,
  OutputScaleMax = 915,
  PowerFactorCalibration = 929,
  FrequencyCalibration = 931,
  LineVoltageScale = 951,
  LineCurrentScale = 953,
  FieldCurrentScale = 955,
  FieldVoltageScale = 961,
  LineVoltageZero = 971,
  LineCurrentZero = 973,
  FieldCurrentZero = 975,
  FieldVoltageZero = 977,
  LastEvent = 1001,
  LastExcitationTime = 1002,
  LastDeExcitationTime = 1007,
  LastEventTime = 1012,
  Excitations = 1022,
  /** The minutes are two registers on. */
  ExcitedHours = 1025,
  LifeHours = 1029,
  FirstFail = 1050,
}

export const MEMORIES = 12;
/** Hour, minute, day, month and year. */
export const TIME_FIELDS = 5;

export enum Action {
  None = 1,
  Alarm = 2,
  Inhibit = 4,
  Trip = 8,
  Both = 16,
  ForceFieldCurrent = 32,
  ForceOpenLoop = 64,
}

/** Internal addresses. */
export enum Kept {
  /** A bit for each protection that has acted and not been reset. */
  Latched = 0,
  /** The actions that they took. */
  Actions = 2,
  ClockIsSet = 3,
  /** The clock minus the wall clock, in minutes. */
  ClockOffset = 4,
  /** The setting when it last stopped. */
  LastSetting = 6,
}

/** The mask of bit .n, which the manual counts from 1. */
export function bit(n: number): number {
  return 1 << (n - 1);
}
