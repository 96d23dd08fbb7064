/** How the MC146818's registers spell a date and a time. Times are in seconds since 1970. */

import { fromBcd, toBcd } from "./bcd.ts";

export const REGISTER = {
  seconds: 0x00,
  secondsAlarm: 0x01,
  minutes: 0x02,
  minutesAlarm: 0x03,
  hours: 0x04,
  hoursAlarm: 0x05,
  weekday: 0x06,
  day: 0x07,
  month: 0x08,
  year: 0x09,
  a: 0x0a,
  b: 0x0b,
  c: 0x0c,
  d: 0x0d,
  century: 0x32,
} as const;

export const FORMAT = { hours24: 0x02, binary: 0x04 } as const;
const AFTERNOON = 0x80;
const ALARM_ANY = 0xc0;
const SECONDS_PER_DAY = 86_400;

export function isCalendarRegister(index: number): boolean {
  if (index <= REGISTER.hoursAlarm) return index % 2 === 0;
  return index <= REGISTER.year || index === REGISTER.century;
}

function encode(cmos: Uint8Array, value: number): number {
  return cmos[REGISTER.b] & FORMAT.binary ? value : toBcd(value);
}

function decode(cmos: Uint8Array, byte: number): number {
  return cmos[REGISTER.b] & FORMAT.binary ? byte : fromBcd(byte);
}

function encodeHours(cmos: Uint8Array, hours: number): number {
  if (cmos[REGISTER.b] & FORMAT.hours24) return encode(cmos, hours);
  return encode(cmos, hours % 12 || 12) | (hours >= 12 ? AFTERNOON : 0);
}

function decodeHours(cmos: Uint8Array, byte: number): number {
  if (cmos[REGISTER.b] & FORMAT.hours24) return decode(cmos, byte);
  return (decode(cmos, byte & ~AFTERNOON) % 12) + (byte & AFTERNOON ? 12 : 0);
}

export function writeCalendar(cmos: Uint8Array, time: number): void {
  const date = new Date(time * 1000);
  cmos[REGISTER.seconds] = encode(cmos, date.getUTCSeconds());
  cmos[REGISTER.minutes] = encode(cmos, date.getUTCMinutes());
  cmos[REGISTER.hours] = encodeHours(cmos, date.getUTCHours());
  cmos[REGISTER.weekday] = date.getUTCDay() + 1;
  cmos[REGISTER.day] = encode(cmos, date.getUTCDate());
  cmos[REGISTER.month] = encode(cmos, date.getUTCMonth() + 1);
  cmos[REGISTER.year] = encode(cmos, date.getUTCFullYear() % 100);
  cmos[REGISTER.century] = encode(cmos, Math.floor(date.getUTCFullYear() / 100));
}

export function readCalendar(cmos: Uint8Array): number {
  const field = (name: keyof typeof REGISTER): number => decode(cmos, cmos[REGISTER[name]]);
  const date = new Date(0);
  date.setUTCFullYear(field("century") * 100 + field("year"), field("month") - 1, field("day"));
  date.setUTCHours(decodeHours(cmos, cmos[REGISTER.hours]), field("minutes"), field("seconds"));
  return date.getTime() / 1000;
}

/** Whether the alarm matches any second after `from`, up to and including `to`. */
export function alarmMatches(cmos: Uint8Array, from: number, to: number): boolean {
  const matches = (register: number, byte: number): boolean =>
    cmos[register] >= ALARM_ANY || cmos[register] === byte;
  for (let ago = 0; ago < Math.min(to - from, SECONDS_PER_DAY); ago++) {
    const time = to - ago;
    const second = time - Math.floor(time / SECONDS_PER_DAY) * SECONDS_PER_DAY;
    if (
      matches(REGISTER.secondsAlarm, encode(cmos, second % 60)) &&
      matches(REGISTER.minutesAlarm, encode(cmos, Math.floor(second / 60) % 60)) &&
      matches(REGISTER.hoursAlarm, encodeHours(cmos, Math.floor(second / 3600)))
    ) {
      return true;
    }
  }
  return false;
}
