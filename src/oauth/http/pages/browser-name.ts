import { MESSAGES } from './messages.js';
import type { Text } from './sentences.js';

// Browsers also name those that they descend from, so the first match counts.

const BROWSERS = [
  ['Edge', /\bEdg(?:e|A|iOS)?\//],
  ['Opera', /\b(?:OPR|OPT|Opera)\//],
  ['Samsung Internet', /\bSamsungBrowser\//],
  ['Vivaldi', /\bVivaldi\//],
  ['Firefox', /\b(?:Firefox|FxiOS)\//],
  ['Chrome', /(?:Chrome|Chromium|CriOS)\//],
  ['Safari', /\bSafari\//],
] as const;

const SYSTEMS = [
  ['Android', /\bAndroid\b/],
  ['iPhone', /\biPhone\b/],
  ['iPad', /\biPad\b/],
  ['ChromeOS', /\bCrOS\b/],
  ['Windows', /\bWindows\b/],
  ['macOS', /\bMacintosh\b/],
  ['Linux', /\bLinux\b/],
] as const;

/** Such as "Chrome on Android". Only names from the lists are shown, whatever the header says. */
export function browserName(text: Text, userAgent = ''): string {
  const t = text.from(MESSAGES);
  const browser =
    BROWSERS.find(([, pattern]) => pattern.test(userAgent))?.[0] ?? t('browsers.unknown').text;
  const system = SYSTEMS.find(([, pattern]) => pattern.test(userAgent))?.[0];
  return system ? t('browsers.name', { browser, system }).text : browser;
}
