import { MESSAGES } from './messages.js';
import type { Sentence, Text } from './sentences.js';

const UNITS = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;

/** Such as "5 minutes ago". */
export function timeAgo(text: Text, time: number): string {
  const age = Date.now() - time;
  const [unit, length] = UNITS.find(([, length]) => age >= length) ?? [];
  if (!unit) return text.from(MESSAGES)('time.justNow').text;
  return new Intl.RelativeTimeFormat(text.locale).format(-Math.floor(age / length), unit);
}

/** Such as "30 days". */
export function lengthOfTime({ locale }: Text, seconds: number): string {
  const [unit, length] = UNITS.find(([, length]) => seconds * 1000 >= length) ?? ['second', 1000];
  const format = new Intl.NumberFormat(locale, { style: 'unit', unit, unitDisplay: 'long' });
  return format.format(Math.floor((seconds * 1000) / length));
}

/** The server does not know the user's time zone, so it gives the day in UTC. */
export function dateOf({ locale }: Text, time: number): string {
  return new Intl.DateTimeFormat(locale, { dateStyle: 'medium', timeZone: 'UTC' }).format(time);
}

export function tooManyAttempts(text: Text, seconds: number): Sentence {
  const t = text.from(MESSAGES);
  const minutes = Math.ceil(seconds / 60);
  if (minutes <= 1) return t('wait.minute');
  if (minutes <= 120) return t('wait.minutes', { count: minutes });
  return t('wait.hours', { count: Math.ceil(minutes / 60) });
}
