// As much of a browser as the pages need: it keeps cookies, follows links and submits forms.

const MAX_REDIRECTS = 10;
const ENTITIES = { '&amp;': '&', '&lt;': '<', '&gt;': '>', '&quot;': '"', '&#39;': "'" };

const decode = (text) => text.replace(/&(?:amp|lt|gt|quot|#39);/g, (entity) => ENTITIES[entity]);
const textOf = (html) => decode(html.replace(/<[^>]*>/g, '').replace(/\s+/g, ' ')).trim();

/** Every element of that name, as its attributes, its `html` and its `text`. */
function elements(html, name) {
  const content = name === 'input' ? '' : `(.*?)</${name}>`;
  const pattern = new RegExp(`<${name}\\b([^>]*)>${content}`, 'gs');
  return [...html.matchAll(pattern)].map(([, attributes, inner = '']) => {
    const pairs = [...attributes.matchAll(/([\w-]+)="([^"]*)"/g)];
    const decoded = pairs.map(([, key, value]) => [key, decode(value)]);
    return { ...Object.fromEntries(decoded), html: inner, text: textOf(inner) };
  });
}

function formsOf(html) {
  return elements(html, 'form').map((form) => {
    const isSent = ({ type, checked }) => type !== 'checkbox' || checked !== undefined;
    const inputs = elements(form.html, 'input')
      .filter(isSent)
      .map(({ name, value = '' }) => [name, value]);
    const buttons = elements(form.html, 'button');
    return { action: form.action, fields: Object.fromEntries(inputs), buttons };
  });
}

/**
 * A browser with no cookies yet. It follows redirects only within the origin of `base` and the
 * `others`. Any other redirect ends the visit, and shows as `location`, `query` and `fragment`.
 *
 * @example
 * const ann = visitor(server.url);
 * const signIn = await ann.open('/oauth/auth', CODE_REQUEST);
 * const { query } = await signIn.press('Sign in and allow', ANN);
 */
export function visitor(base, ...others) {
  const origins = [base, ...others].map((url) => new URL(url).origin);
  const cookies = new Map();
  const ownHeaders = {};

  async function send(url, init = {}, redirects = 0) {
    if (!origins.includes(url.origin)) throw new Error(`${url} is not a server of this test`);
    if (redirects > MAX_REDIRECTS) throw new Error(`Too many redirects at ${url}`);
    const cookie = [...cookies].map((pair) => pair.join('=')).join('; ');
    const headers = { ...ownHeaders, ...(cookie && { cookie }), ...init.headers };
    const response = await fetch(url, { ...init, headers, redirect: 'manual' });
    const html = await response.text();
    if (init.isAbandoned) return undefined;
    response.headers.getSetCookie().forEach(keep);

    const location = response.headers.get('location');
    const target = location === null ? undefined : new URL(location, url);
    if (origins.includes(target?.origin)) return send(target, {}, redirects + 1);
    return { ...pageOf(url, response, html, target, init), wasRedirected: redirects > 0 };
  }

  function keep(line) {
    const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
    if (value === '' || /;\s*max-age=0\b/i.test(line)) cookies.delete(name);
    else cookies.set(name, value);
  }

  function open(path, query = {}) {
    const url = new URL(path, base);
    for (const pair of new URLSearchParams(query)) url.searchParams.append(...pair);
    return send(url);
  }

  function post(path, form, headers, isAbandoned) {
    const body = new URLSearchParams(form);
    return send(new URL(path, base), { method: 'POST', body, headers, isAbandoned });
  }

  function pageOf(url, { status, headers }, html, target, init) {
    const forms = formsOf(html);
    const text = textOf(html.replace(/<head>.*<\/head>/s, ''));
    const missing = (what) => new Error(`No ${what} at ${url} (${status} ${target ?? text})`);
    const withRole = (name) => elements(html, 'p').find(({ role }) => role === name)?.text;

    return {
      url,
      status,
      headers,
      html,
      text,
      forms,
      json: headers.get('content-type')?.includes('json') ? JSON.parse(html) : undefined,
      title: elements(html, 'h1')[0]?.text,
      alert: withRole('alert'),
      notice: withRole('status'),
      location: target?.href,
      query: target && Object.fromEntries(target.searchParams),
      fragment: target && Object.fromEntries(new URLSearchParams(target.hash.slice(1))),

      /** Submits the first form that has this button, with `typed` over its own fields. */
      press(label, typed = {}, extraHeaders = {}, isAbandoned = false) {
        for (const { action, fields, buttons } of forms) {
          const button = buttons.find((each) => each.text === label);
          if (!button) continue;
          const own = button.name && { [button.name]: button.value };
          const all = { origin: url.origin, ...extraHeaders };
          return post(new URL(action, url), { ...fields, ...own, ...typed }, all, isAbandoned);
        }
        throw missing(`button "${label}"`);
      },

      /** A browser sends the form twice, and drops the first reply with its cookies. */
      async doubleClick(label, typed) {
        const clicks = [this.press(label, typed, {}, true), this.press(label, typed)];
        return (await Promise.all(clicks))[1];
      },

      /** Also what Back does, since no page may be cached. A form is sent again. */
      reload: () => send(url, init),

      follow(label) {
        const link = elements(html, 'a').find((each) => each.text === label);
        if (!link) throw missing(`link "${label}"`);
        return open(new URL(link.href, url));
      },
    };
  }

  return { cookies, headers: ownHeaders, open, post };
}
