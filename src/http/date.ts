const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

const WEEKDAY = '(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)';
const MONTH = `(?<month>${MONTHS.join('|')})`;
const TIME = '(?<hour>[01]\\d|2[0-3]):(?<minute>[0-5]\\d):(?<second>[0-5]\\d|60)';

/** The three forms of RFC 9110 5.6.7. `Date.parse` will not do: it finds a date in "1" or "x 5". */
const FORMATS = [
  `^${WEEKDAY}, (?<day>\\d\\d?) ${MONTH} (?<year>\\d{4}) ${TIME} GMT$`,
  `^${WEEKDAY}[a-z]{0,3}day, (?<day>\\d\\d)-${MONTH}-(?<year>\\d\\d) ${TIME} GMT$`,
  `^${WEEKDAY} ${MONTH} (?<day>[ \\d]\\d) ${TIME} (?<year>\\d{4})$`,
].map((source) => new RegExp(source));

/** Two digits name the latest such year that is at most 50 years ahead. */
function fullYear(digits: string): number {
  if (digits.length === 4) return Number(digits);
  const latest = new Date().getUTCFullYear() + 50;
  return latest - ((latest - Number(digits)) % 100);
}

export function parseDate(text: string): Date | undefined {
  for (const format of FORMATS) {
    const fields = format.exec(text)?.groups;
    if (!fields) continue;

    const { year = '', month = '', day, hour, minute, second } = fields;
    const date = new Date(0);
    date.setUTCFullYear(fullYear(year), MONTHS.indexOf(month), Number(day));
    if (date.getUTCDate() !== Number(day)) return undefined;
    date.setUTCHours(Number(hour), Number(minute), Number(second));
    return date;
  }
  return undefined;
}

/** `toUTCString` is slow, and the same few dates come back on every request. */
const MAX_FORMATTED = 1000;
const formatted = new Map<number, string>();

export function formatDate(time: number): string {
  let text = formatted.get(time);
  if (text === undefined) {
    text = new Date(time).toUTCString();
    if (formatted.size === MAX_FORMATTED) formatted.clear();
    formatted.set(time, text);
  }
  return text;
}
