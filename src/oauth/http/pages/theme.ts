import { createHash } from 'node:crypto';
import { is } from '../../../options.js';
import { matching } from '../../core/option-rules.js';
import { isHttpUrl } from '../../core/urls.js';
import { BASE_STYLE } from './base-style.js';
import { Html, html } from './html.js';

/** The look of the built-in pages. */
export interface ThemeOptions {
  /** The image above the service's name: a URL, a path on this origin, or SVG markup. */
  logo?: string;
  /** The main button's colour, such as `'#0b57d0'`. */
  color?: string;
  /** More rules, as text, or the URL or path of a style sheet. They come after the built-in ones. */
  css?: string;
}

export interface Theme {
  readonly color: string | undefined;
  readonly logo: string | undefined;
  /** What goes into the head of each page. */
  readonly styles: Html;
  /** The directives of a Content Security Policy that let a built-in page load its look, and no more. */
  readonly directives: readonly string[];
}

const PATH = /^(?:\/|\.\.?\/)(?![/\\*])[^\s{}]*$/;
const isAddress = (value: string) => PATH.test(value) || isHttpUrl(value);
const isSvg = (value: string) => /^\s*<(?:svg|\?xml)\b/.test(value);

export const THEME_RULES = {
  logo: is.rule(
    'an http, https or data URL, a path that starts with "/", or SVG markup',
    (logo) =>
      typeof logo === 'string' &&
      (isAddress(logo) || isSvg(logo) || logo.startsWith('data:image/')),
  ),
  color: matching(
    'a CSS colour such as "#0b57d0"',
    /^(?:#(?:[\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})|[a-z]+|[a-z]+\([\w\s.,%/-]+\))$/i,
  ),
  css: is.string,
};

export function createTheme({ logo: given, color, css = '' }: ThemeOptions = {}): Theme {
  const logo = given && isSvg(given) ? `data:image/svg+xml,${encodeURIComponent(given)}` : given;
  const sheet = isAddress(css) ? css : undefined;
  // A browser hashes the text after it has made all line ends alike. Only `</` could end the element.
  const own = sheet ? '' : css.replace(/\r\n?/g, '\n').replaceAll('</', '<\\/');
  const style = BASE_STYLE + (color ? colorRules(color) : '') + own;

  const fromCss = css ? "'self' data: https:" : undefined;
  const sources = {
    'default-src': ["'none'"],
    'style-src': [sourceHash(style), sheet && sourceOfUrl(sheet)],
    'img-src': [logo && sourceOfUrl(logo), fromCss],
    'font-src': [fromCss],
  };
  const directives = Object.entries(sources)
    .filter(([, list]) => list.some(Boolean))
    .map(([name, list]) => [name, ...list.filter(Boolean)].join(' '));
  const link = sheet && html`\n<link rel="stylesheet" href="${sheet}">`;
  const styles = html`<style>${new Html(style)}</style>${link}`;
  return { color, logo, styles, directives };
}

/** How a Content Security Policy names an inline style or script. */
export function sourceHash(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}

function sourceOfUrl(url: string): string {
  if (url.startsWith('data:')) return 'data:';
  return isHttpUrl(url) ? new URL(url).origin : "'self'";
}

/** Any colour may be too faint for text on one of the two backgrounds, so text keeps the usual ink. */
function colorRules(color: string): string {
  const readable = `oklch(from ${color} clamp(0, (0.58 - l) * 1000, 1) 0 0)`;
  return `:root { --accent: ${color}; --link: var(--ink) }
button.main { color: #fff; color: ${readable} }
`;
}
